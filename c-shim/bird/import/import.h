/*
 *	BIRD -- Route flap damping: what the files of the import side share
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/**
 * DOC: Import damping
 *
 * A suppressed route stays in the routing table, marked %REF_FILTERED and
 * %REF_DAMPED. So session loss, refresh cycles, next hop updates and the
 * lifetime of attributes remain the table's job, the old route is at hand to
 * tell a duplicate from a change, and a stable route costs no memory.
 *
 * Routes get that mark in one place, damp_import(), on their way into the
 * table. When a verdict changes with time, the route is imported again, past
 * the import filter, and so judged by the same code.
 */

#ifndef _BIRD_DAMPING_IMPORT_H_
#define _BIRD_DAMPING_IMPORT_H_

enum damp_source {
  DAMP_RELOADED,			/* Or anything else that the neighbor did not do */
  DAMP_REJUDGED,			/* The same route again, past the import filter */
  DAMP_ANNOUNCED,
  DAMP_WITHDRAWN,
};

/* In the pflags of our routes, above BGP's own: the import policy that the route passed */
#define DAMP_POLICY_STEP	0x08
#define DAMP_POLICY_MASK	0xf8

/* Part of a &damp_channel */
struct damp_import {
  struct damping_engine *engine;	/* NULL while damping is off */
  u32 preference_community;
  u8 reads_preference;

  u8 source;				/* Of the routes now being imported, see &damp_source */
  u8 preference;			/* Likewise, DAMPING_PREFERENCE_* */
  u8 idle;				/* The engine is known to be empty */
  u8 may_hold;				/* Some route in the table may be held */
  u8 session_failed;			/* The last session did not end at our wish */
  u8 walking;				/* All routes are being judged again */
  const rte *subject;			/* The route being judged, if the table is locked */

  struct damping_route *pending;	/* Routes to judge again */
  uint pending_count, pending_size;
  struct damp_table_state table;
};

/* config.c */
struct damp_rule *damp_cf_rule(struct damp_rule *prev, const struct filter *filter);
struct damping_config *damp_cf_compile(const struct damp_config *cf);
void damp_import_postconfig(const struct bgp_config *cf);

/* host.c */
struct damping_host damp_host(struct damp_channel *dc);

/* update.c */
const struct adata *damp_receive(struct damp_channel *dc, int announced, const eattr *communities);
void damp_import(struct damp_channel *dc, const net_addr *n, rte *new, rte *old);
int damp_should_hold(struct damp_channel *dc, const struct damping_route *route, const rte *r);

/* work.c */
void damp_work_drop_routes(struct damp_channel *dc);
void damp_judge_later(struct damp_channel *dc, const struct damping_route *route);
void damp_judge_own_later(struct damp_channel *dc, const rte *r);
void damp_judge_all_later(struct damp_channel *dc);
void damp_prefix_lost(struct damp_channel *dc, const net_addr *n);
int damp_import_step(struct damp_channel *dc);
u64 damp_import_end_slice(struct damp_channel *dc);

/* show.c */
void damp_import_show_channel(struct damp_channel *dc);
void damp_show_parameters(struct cli *cli, struct damp_channel *dc);
void damp_show_session(struct cli *cli, struct damp_channel *dc, const struct damping_history *history);
void damp_show_row(struct cli *cli, struct damp_channel *dc, const struct damping_route *route, const struct damping_history *history);

/* table.c */
int damp_table_is_stale(const struct damp_channel *dc, const rte *r);
int damp_table_is_usable(const rte *r);
int damp_table_same_attrs(const rte *a, const rte *b);
void damp_table_judge(struct damp_channel *dc, const struct damping_route *route);
void damp_table_watch(struct damp_channel *dc, int wanted);

#endif
