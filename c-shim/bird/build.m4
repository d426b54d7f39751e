dnl ** Route flap damping: the part of configure that finds its library

AC_ARG_ENABLE([route-damping],
  [AS_HELP_STRING([--enable-route-damping], [enable BGP route flap damping (needs Rust) @<:@no@:>@])],
  [],
  [enable_route_damping=no]
)

AC_ARG_WITH([damping-library],
  [AS_HELP_STRING([--with-damping-library=FILE], [link this libdamping.a instead of building one with Cargo])]
)

AC_ARG_VAR([CARGO], [location of the Cargo program, for route flap damping])

damping_dirs=
damping_features=
DAMPING_LIBRARY=

dnl DAMPING_FEATURE(NAME, FILE, PATTERN, DESCRIPTION)
dnl BIRD's headers do not compile before configure has run, so its source is searched.
m4_define([DAMPING_FEATURE], [
  AC_MSG_CHECKING([whether $4])
  AS_IF([grep '$3' "$srcdir/$2" >/dev/null 2>&1], [
    AC_MSG_RESULT([yes])
    AC_DEFINE([DAMP_HAS_$1], [1], [Define to 1 if $4])
    damping_features="$damping_features $1"
  ], [AC_MSG_RESULT([no])])
])

AS_IF([test "$enable_route_damping" != no], [
  AS_CASE([" $protocols "], [*" bgp "*], [],
    [AC_MSG_ERROR([Route flap damping needs the BGP protocol. Add bgp to --with-protocols.])])

  AS_IF([test "${with_damping_library:-no}" != no], [
    DAMPING_LIBRARY=$with_damping_library
    test -f "$DAMPING_LIBRARY" ||
      AC_MSG_ERROR([The damping library $DAMPING_LIBRARY does not exist.])
  ], [
    damping_rust=`sed -n 's/^rust-version = "\(.*\)"$/\1/p' "$srcdir/proto/bgp/damping/rust/Cargo.toml"`
    damping_hint="Route flap damping needs Rust $damping_rust or newer, and libclang (libclang-dev on Debian).
Install Rust with rustup (https://rustup.rs) or from your distribution, set CARGO to
its cargo, or name a prebuilt library with --with-damping-library."

    test -n "$CARGO" || {
      AC_PATH_PROG([CARGO], [cargo], [], [$PATH$PATH_SEPARATOR$HOME/.cargo/bin])
    }
    test -n "$CARGO" || AC_MSG_ERROR([Cargo is missing.
$damping_hint])

    AC_MSG_CHECKING([cargo version])
    damping_cargo=`$CARGO --version 2>&AS_MESSAGE_LOG_FD | sed -n 's/^cargo \(@<:@0-9.@:>@*\).*/\1/p'`
    AC_MSG_RESULT([${damping_cargo:-unknown}])
    test -n "$damping_cargo" || AC_MSG_ERROR([$CARGO does not work.
$damping_hint])
    AS_VERSION_COMPARE([$damping_cargo], [$damping_rust], [AC_MSG_ERROR([Cargo $damping_cargo is too old.
$damping_hint])])
  ])

  # What Rust's standard library needs from the system
  damping_saved_libs=$LIBS
  LIBS=
  AC_SEARCH_LIBS([pthread_create], [pthread])
  AC_SEARCH_LIBS([dlsym], [dl])
  AC_SEARCH_LIBS([exp2], [m])
  DAEMON_LIBS="$DAEMON_LIBS $LIBS"
  LIBS=$damping_saved_libs

  DAMPING_FEATURE([MPLS], [nest/mpls.h], [mpls_handle_rte], [BIRD allocates MPLS labels])
  DAMPING_FEATURE([KEYWORD_SYMBOLS], [conf/confbase.Y], [^symbol:.*KEYWORD], [any keyword can be a name])
  DAMPING_FEATURE([RD_STRUCT], [lib/ip.h], [rd_to_u64], [a route distinguisher is a structure])
  DAMPING_FEATURE([DUMP_REQUEST], [lib/resource.h], [dump_request], [dump hooks take a request])
  DAMPING_FEATURE([PERSISTENT_POOL], [nest/protocol.h], [persistent_pool], [a protocol has a pool that outlives a restart])
  DAMPING_FEATURE([PREFIX_FREE_LIST], [proto/bgp/attrs.c], [^bgp_update_prefix.*list], [BGP frees prefixes through a list])

  AC_DEFINE([CONFIG_ROUTE_DAMPING], [1], [Define to 1 if BGP route flap damping is enabled])
  damping_dirs=proto/bgp/damping
])

AC_MSG_CHECKING([whether to build route flap damping])
AC_MSG_RESULT([$enable_route_damping])

AC_SUBST([damping_dirs])
AC_SUBST([damping_features])
AC_SUBST([DAMPING_LIBRARY])
