/*
 *	BIRD -- Export damping: the relative preference tag
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

/* The first steps of route selection as one number, for comparing with a route that is gone. */
u64
damp_rank(const struct bgp_proto *p, const rte *r)
{
  const eattr *local_pref = bgp_find_attr(DAMP_EATTRS(r), BA_LOCAL_PREF);
  const eattr *path = bgp_find_attr(DAMP_EATTRS(r), BA_AS_PATH);

  return (u64) MIN(DAMP_PREFERENCE(r), 0xffff) << 48 |
    (u64) (local_pref ? local_pref->u.data : p->cf->default_local_pref) << 16 |
    (0xffff - (path ? as_path_getlen(path->u.ptr) : 0));
}

u64
damp_new_rank(const struct bgp_proto *p, const struct damp_change *change)
{
  rte new = damp_export_unfiltered(change->new);
  return damp_rank(p, &new);
}

/* Duan et al., section 4.1: is the route better than the one last advertised? */
int
damp_is_better(const struct bgp_proto *p, const struct damp_change *change)
{
  if (!change->neighbor_has_route)
    return 1;

  if (change->kept)
    return damp_new_rank(p, change) > change->kept->sent_rank;

  rte new = damp_export_unfiltered(change->new);
  return damp_export_prefers(&new, change->old);
}

/* With no tag of an earlier hop, so that what the pacer compares is the route alone */
ea_list *
damp_untagged(const struct damp_export *e, ea_list *attrs)
{
  return (attrs && e->preference_community) ? damp_attrs_mark(attrs, e->preference_community, 0) : attrs;
}
