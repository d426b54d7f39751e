/*
 *	libdamping -- export pacing. Include damping.h, not this file.
 *
 *	SPDX-License-Identifier: GPL-2.0-or-later
 *
 *	A pacer stands between the export filter and one neighbour, and says
 *	whether a change goes out now, later or rewritten. It stores no routes:
 *	the host stores the newest one when told to, and sends it when the timer
 *	handler names it. The rules at the top of damping.h apply, and to let a
 *	route pass is DAMPING_SEND.
 */

struct damping_pacer;

/* One path attribute. Any fixed encoding will do for a value that is not named here. */
struct damping_attribute {
  const void *data;			/* AS_PATH: as on the wire, with 4-byte AS numbers */
  uint16_t size;			/* ORIGIN: 1 or 4 */
  uint8_t code;				/* The type code; 3 for the next hop of any family, and 0 for what has none */
};

/*
 * A route as it would be advertised without pacing. The library knows which
 * attributes are safe to delay, so give them all, in any fixed order.
 */
struct damping_outgoing {
  const struct damping_attribute *attributes;
  size_t count;
  uint32_t urgent;			/* A bit for each export_urgent of the operator's that matches */
  uint8_t host_order;			/* ORIGIN, MED and standard communities are numbers in host byte order */
  uint8_t at_once;			/* The host knows of a difference that must not wait; it always counts as a change */
};

/* How to alter a route. The host also names itself in AGGREGATOR. */
struct damping_rewrite {
  struct damping_path path;		/* The pacer's, until the next call that changes it */
  uint32_t community;			/* To be added, unless 0 */
};

/* Verdicts. Each supersedes the route that the host stored before. */
#define DAMPING_SEND		0	/* Send it, and store nothing */
#define DAMPING_SKIP		1	/* The neighbour has it: send nothing, and store nothing */
#define DAMPING_DELAY		2	/* Send nothing yet, and store it */
#define DAMPING_REWRITE		3	/* Send it rewritten, and store the original */

/* Whether the export_* options can be used. If not, fills *problem, which may be NULL. */
bool damping_pacer_check(const struct damping_option *options, size_t count, struct damping_problem *problem);

/* Uses the log callbacks of *host, which may be NULL. Returns NULL if the options fail their check. */
struct damping_pacer *damping_pacer_new(const struct damping_option *options, size_t count, const struct damping_host *host);

/* If the options differ, all stored routes come due. Returns false if they fail their check. */
bool damping_pacer_reconfigure(struct damping_pacer *pacer, const struct damping_option *options, size_t count);

/*
 * For a new or a lost session: forgets every route, and names none. A path that
 * holds neighbour_as is taken to be unusable for the neighbour; give 0 on iBGP.
 */
void damping_pacer_reset(struct damping_pacer *pacer, uint32_t neighbour_as);

void damping_pacer_free(struct damping_pacer *pacer);

/*
 * Pacers can keep one penalty for a route between them. Each then tracks only
 * active routes, so it must be told what their changes replace. Pacers that are
 * given the same description of such a route also share the memory for it.
 * A router needs one damping_activity. Any threads may use it at once, and it may
 * be freed while pacers still use it.
 */
struct damping_activity;

struct damping_activity *damping_activity_new(void);
void damping_activity_free(struct damping_activity *activity);

/*
 * Shares with the pacers that have the same activity, table and options. table
 * is any number that stands for the source of the routes and of their path ids.
 * It lasts through resets and reconfigurations. To clear a shared penalty clears it for all,
 * though a route stays active for those who track it. A new activity or table may make all
 * stored routes come due.
 */
void damping_pacer_share(struct damping_pacer *pacer, const struct damping_activity *activity, uint64_t table);

/* What damping_pacer_change() needs */
#define DAMPING_NEEDS_NOTHING	0	/* The change is dealt with: send it, and do not make that call */
#define DAMPING_NEEDS_NEW	1	/* It would ignore the previous route */
#define DAMPING_NEEDS_BOTH	2

/*
 * May come before damping_pacer_change(), to spare the host describing a quiet
 * route. After DAMPING_NEEDS_NOTHING, a timer that is running may stay as it is.
 */
uint32_t damping_pacer_begin(struct damping_pacer *pacer, uint64_t now, const struct damping_route *route, bool neighbour_has_route);

/* What the neighbour has */
#define DAMPING_HAS_NOTHING	0	/* A first announcement: no change, no record */
#define DAMPING_HAS_UNKNOWN	1	/* The change goes out at once */
#define DAMPING_HAS_KNOWN	2	/* Exactly this route */
#define DAMPING_HAS_GUESSED	3	/* Worked out again, and may be wrong: an update that equals it is still sent in the end */

struct damping_previous {
  uint32_t has;
  const struct damping_outgoing *route;	/* For DAMPING_HAS_KNOWN and DAMPING_HAS_GUESSED */
  uint64_t sent_at;			/* When it went out, for mrai's timer; DAMPING_NEVER if not known */
};

/*
 * The previous route can delay a change only if it went out less than this long
 * ago; DAMPING_NEVER is no limit. For an older one DAMPING_HAS_UNKNOWN will do.
 */
uint64_t damping_pacer_lookback(const struct damping_pacer *pacer);

/* Whether the pacer knows what the neighbour has, and so ignores the previous route. */
bool damping_pacer_tracks(const struct damping_pacer *pacer, const struct damping_route *route);

/*
 * A route is new or has changed. A NULL previous is DAMPING_HAS_UNKNOWN.
 * Returns a verdict, and fills *rewrite for DAMPING_REWRITE.
 */
uint32_t damping_pacer_change(struct damping_pacer *pacer, uint64_t now, const struct damping_route *route, const struct damping_outgoing *outgoing, const struct damping_previous *previous, struct damping_rewrite *rewrite);

/* An advertised route is gone. The host sends the withdrawal, and drops what it stored. */
void damping_pacer_withdraw(struct damping_pacer *pacer, uint64_t now, const struct damping_route *route);

/*
 * The operator has edited a policy, and this is what it makes of the route.
 * Returns DAMPING_DELAY if this very update was delayed already, and else
 * DAMPING_SEND. It adds no penalty.
 */
uint32_t damping_pacer_edit(struct damping_pacer *pacer, uint64_t now, const struct damping_route *route, const struct damping_outgoing *outgoing);

/*
 * The host sends a route regardless, or a withdrawal if outgoing is NULL, and
 * drops what it stored. This is for feeds and route refresh, and adds no penalty.
 */
void damping_pacer_refresh(struct damping_pacer *pacer, uint64_t now, const struct damping_route *route, const struct damping_outgoing *outgoing);

/* When to call the timer handler, as for damping_next_deadline(). */
uint64_t damping_pacer_deadline(const struct damping_pacer *pacer);

/*
 * Does at most capacity steps of the work that is due, and returns how many
 * routes it wrote to due[]. Send and drop each; for the family
 * DAMPING_ALL_ROUTES, send every stored route.
 */
size_t damping_pacer_timer_handler(struct damping_pacer *pacer, uint64_t now, struct damping_route *due, size_t capacity);

/* Forgets one route, and returns whether it was tracked. If it was stored, send and drop it. */
bool damping_pacer_clear_route(struct damping_pacer *pacer, const struct damping_route *route);

/* Forgets all activity. All stored routes come due. */
void damping_pacer_clear_all(struct damping_pacer *pacer);

/* What the neighbour has of a route */
#define DAMPING_CURRENT		0
#define DAMPING_WITHDRAWN	1
#define DAMPING_DELAYED		2	/* An older route, because the newest is delayed */
#define DAMPING_AGGREGATED	3

struct damping_pacer_status {
  struct damping_route route;
  uint32_t state;
  uint32_t penalty;			/* 0 for a method that keeps none */
  uint32_t paths;			/* Members of the aggregate */
  uint64_t due_in;			/* Until the stored route is sent, or else until it is forgotten */
};

struct damping_pacer_counters {
  uint64_t tracked;			/* Routes remembered now */
  uint64_t kept;			/* Routes delayed or aggregated now */
  uint64_t changes;			/* Updates that would have gone out without pacing */
  uint64_t sent;			/* Updates that did: at once, rewritten or late */
  uint64_t held;			/* Changes that got DAMPING_DELAY */
  uint64_t rewritten;
  uint64_t released;
  uint64_t overflows;			/* Changes unpaced because the history was full */
  bool failed;
};

/* The first tracked route, in order, that follows *after, which may be NULL or &status->route. False past the last. */
bool damping_pacer_next(const struct damping_pacer *pacer, uint64_t now, const struct damping_route *after, struct damping_pacer_status *status);

/* False if the route is not tracked. */
bool damping_pacer_route_status(const struct damping_pacer *pacer, uint64_t now, const struct damping_route *route, struct damping_pacer_status *status);

/*
 * A quick walk over the penalties in any number of pacers, which may change or
 * be freed between steps. It has no order, and may meet a route twice. Shared
 * penalties are met only with the first pacer that shares them.
 */
struct damping_walk;

struct damping_penalty {
  struct damping_route route;
  uint32_t penalty;			/* 0 for a method that keeps none */
  uint64_t since_last_change;
};

struct damping_walk *damping_walk_new(void);

/* False after the pacer's last route. source is the caller's number for the pacer; a new number starts on a new pacer. */
bool damping_walk_next(struct damping_walk *walk, const struct damping_pacer *pacer, uint32_t source, uint64_t now, struct damping_penalty *penalty);
void damping_walk_free(struct damping_walk *walk);

/* The index-th option in force; false past the last. */
bool damping_pacer_setting(const struct damping_pacer *pacer, size_t index, struct damping_setting *setting);

/* Since the last reset. All zero for a NULL pacer. */
struct damping_pacer_counters damping_pacer_get_counters(const struct damping_pacer *pacer);

/* Bytes of heap in use, with an equal part of what it shares. */
size_t damping_pacer_memory(const struct damping_pacer *pacer);

/*
 * Superseded. These keep working, but take attributes as opaque bytes, so any
 * change of those may be delayed. Do not mix the ways to describe a route on one pacer.
 */

#define DAMPING_KEEP		DAMPING_DELAY
#define DAMPING_OUTDATED	DAMPING_DELAYED

struct damping_bytes {
  const uint8_t *data;
  size_t size;
};

struct damping_advertisement {
  struct damping_path path;		/* With the local AS, if the session adds it */
  struct damping_bytes next_hop;	/* With any labels */
  struct damping_bytes communities;	/* Of every kind */
  struct damping_bytes attributes;	/* All the rest */
  uint8_t blackhole;			/* Carries BLACKHOLE (RFC 7999) */
  uint8_t graceful_shutdown;		/* Carries GRACEFUL_SHUTDOWN (RFC 8326) */
};

/* As damping_pacer_change() and damping_pacer_refresh(). previous is NULL if the neighbour has nothing, or if that is in doubt. */
uint32_t damping_pacer_announce(struct damping_pacer *pacer, uint64_t now, const struct damping_route *route, const struct damping_advertisement *advertisement, const struct damping_advertisement *previous, struct damping_rewrite *rewrite);
void damping_pacer_force(struct damping_pacer *pacer, uint64_t now, const struct damping_route *route, const struct damping_advertisement *advertisement);

struct damping_offer {
  struct damping_path path;		/* With the local AS, if the session adds it */
  struct damping_bytes next_hop;	/* With any labels */
  const uint32_t *communities;		/* The plain ones, as numbers in host order */
  size_t community_count;
  struct damping_bytes other_communities; /* Extended and large */
  struct damping_bytes attributes;	/* All the rest */
  uint32_t urgent;			/* A bit for each export_urgent of the operator's that matches */
  uint32_t otc;				/* The AS in Only to Customer (RFC 9234), if has_otc */
  uint8_t has_otc;
};

struct damping_replaced {
  uint32_t has;
  const struct damping_offer *offer;	/* For DAMPING_HAS_KNOWN and DAMPING_HAS_GUESSED */
  uint64_t sent_at;			/* When it went out, for mrai's timer; DAMPING_NEVER if not known */
};

/* The same, with the marks that limit a route's scope. */
uint32_t damping_pacer_offer(struct damping_pacer *pacer, uint64_t now, const struct damping_route *route, const struct damping_offer *offer, const struct damping_replaced *replaced, struct damping_rewrite *rewrite);
void damping_pacer_force_offer(struct damping_pacer *pacer, uint64_t now, const struct damping_route *route, const struct damping_offer *offer);
