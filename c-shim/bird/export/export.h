/*
 *	BIRD -- Export damping: what its files share
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/**
 * DOC: Export damping
 *
 * Updates are caught in bgp_rt_notify(), with their attributes final, just
 * before they are queued for the neighbor. The table and the nest never learn
 * that one was held, so forwarding, limits and counters are as without damping.
 *
 * A held update is a &damp_kept. There is at most one for a route, the newest,
 * and it is sent as it is when the library names the route.
 *
 * BIRD does not remember what it sent, and nor do we for a quiet route. When one
 * changes, the route that it replaces is run through the export filter again.
 *
 * route.c and compat.h hold what differs between BIRD 2 and 3.
 */

#ifndef _BIRD_DAMPING_EXPORT_H_
#define _BIRD_DAMPING_EXPORT_H_

#include "lib/hash.h"
#include "proto/bgp/damping/export/hooks.h"

struct damp_kept {
  node n;
  struct damp_kept *next;		/* In the hash chain */
  struct damping_route route;
  struct damp_update update;
  u64 sent_rank;			/* Of the route that the neighbor has instead */
  u8 suppressed;			/* A flapping local route: the neighbor has none */
  u8 cleared;				/* Paced until the operator cleared it */
};

/* Part of a &damp_channel */
struct damp_export {
  struct damping_pacer *pacer;		/* NULL without export_damping */
  struct damping_engine *local;		/* NULL without session_damping */
  const rte *subject;			/* The local route being withdrawn */
  u32 preference_community;		/* 0 if we do not tag */
  u8 dry_run;				/* The pacer's verdicts are only shown */
  u8 flushing;				/* The sweep sends paced routes too */
  uint unswept;				/* Kept routes yet to be looked at, from the head */
  btime filter_changed;			/* Older routes were sent under another filter */

  list kept;
  HASH(struct damp_kept) index;		/* Allocated only while there are any */
};

/* One call of bgp_rt_notify() */
struct damp_change {
  const net_addr *net;
  struct damping_route route;
  rte *new;				/* After the export filter; NULL if withdrawn */
  const rte *old;			/* Before the export filter; NULL if not exported */
  ea_list *attrs;			/* To be sent; NULL for a withdrawal */
  struct damp_kept *kept;
  u8 is_feed;				/* The route is offered again, changed or not */
  u8 neighbor_has_route;
};

/* update.c */
void damp_export_release(struct damp_channel *dc, struct damp_kept *k);

/* pace.c */
uint damp_pace(struct damp_channel *dc, const struct damp_change *change, struct damping_rewrite *rewrite);

/* tag.c */
u64 damp_rank(const struct bgp_proto *p, const rte *r);
u64 damp_new_rank(const struct bgp_proto *p, const struct damp_change *change);
int damp_is_better(const struct bgp_proto *p, const struct damp_change *change);
ea_list *damp_untagged(const struct damp_export *e, ea_list *attrs);

/* config.c */
struct damp_option *damp_export_cf_tag(u32 community);
int damp_export_is_wanted(const struct damp_config *cf);
void damp_export_postconfig(const struct bgp_config *cf);
void damp_export_configure(struct damp_channel *dc, const struct damp_config *cf);

/* work.c */
void damp_export_reset_pacer(struct damp_channel *dc);
void damp_export_session(struct damp_channel *dc);
void damp_export_sweep(struct damp_channel *dc, int flush);
void damp_export_cleared(struct damp_channel *dc, const struct damping_route *route);
int damp_export_step(struct damp_channel *dc);
u64 damp_export_deadline(const struct damp_channel *dc);
size_t damp_export_memory(const struct damp_channel *dc);

/* kept.c */
struct damp_kept *damp_kept_find(struct damp_channel *dc, const struct damping_route *route);
struct damp_kept *damp_kept_store(struct damp_channel *dc, const struct damp_change *change);
void damp_kept_send(struct damp_channel *dc, struct damp_kept *k);
void damp_kept_drop(struct damp_channel *dc, struct damp_kept *k);
void damp_kept_drop_all(struct damp_channel *dc);

/* attrs.c */
const struct adata *damp_attrs_path(ea_list *attrs);
struct damping_advertisement damp_attrs_describe(ea_list *attrs);
int damp_attrs_have_room(const ea_list *attrs);
ea_list *damp_attrs_mark(ea_list *attrs, u32 community, int present);
ea_list *damp_attrs_rewrite(const struct bgp_proto *p, ea_list *attrs, const struct damping_rewrite *rewrite);

/* local.c */
void damp_local_configure(struct damp_channel *dc);
int damp_local_holds(struct damp_channel *dc, const struct damp_change *change);
void damp_local_judge(struct damp_channel *dc, const struct damping_route *route);

/* show.c */
void damp_export_show_channel(struct damp_channel *dc);
void damp_export_show_summary(struct cli *cli, struct damp_channel *dc);
void damp_show_local_row(struct cli *cli, struct damp_channel *dc, const struct damping_route *route, const struct damping_history *history);
void damp_export_show_heading(struct cli *cli);
void damp_export_show_row(struct cli *cli, struct damp_channel *dc, const struct damping_pacer_status *status);

/* route.c */
int damp_export_is_feeding(const struct channel *c);
int damp_export_is_feed(const struct channel *c);
rte damp_export_unfiltered(const rte *r);
int damp_export_prefers(rte *new, const rte *old);
ea_list *damp_export_repeat(struct bgp_channel *c, const rte *old);
ea_list *damp_attrs_set(ea_list *attrs, uint code, uint flags, const struct adata *value);
struct damp_update damp_update_new(struct bgp_channel *c, const struct damp_change *change);
void damp_update_free(struct bgp_channel *c, struct damp_update *u);
void damp_update_send(struct bgp_channel *c, const struct damp_kept *k);
void damp_update_absorbed(struct bgp_channel *c, const struct damp_change *change);

#endif
