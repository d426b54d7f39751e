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
 * that one was delayed, so forwarding, limits and counters are as without damping.
 *
 * final.c builds those attributes, and update.c takes each update to dispute.c,
 * local.c, pace.c and tag.c. One that has to wait becomes a &damp_delayed. There is
 * at most one for a route, the newest, and work.c sends it as it is when the library
 * names the route.
 *
 * route.c and compat.h hold what differs between BIRD 2 and 3.
 */

#ifndef _BIRD_DAMPING_EXPORT_H_
#define _BIRD_DAMPING_EXPORT_H_

#include "lib/bitmap.h"
#include "lib/hash.h"
#include "proto/bgp/damping/export/hooks.h"

#define DAMP_MAX_ATTRS		256	/* One for each type code */
#define DAMP_MAX_URGENT		32	/* One bit of damping_outgoing.urgent each */

/* BGP withdraws a route with more than about 3000 bytes of attributes; an aggregate adds under 300 */
#define DAMP_SAFE_SIZE		2700

struct damp_urgent {
  struct damp_urgent *prev;
  const struct filter *filter;
  struct damp_position at;
};

/* 32 bytes for IPv4 */
struct damp_delayed {
  struct damp_delayed *next;		/* In the hash chain */
  damp_shared_attrs *attrs;
  u32 source;				/* Global ID of the route's source */
  u8 add_path;				/* The source is the path ID */
  u8 has_advertised;			/* A &damp_advertised follows the network, because we tag */
  u8 suppressed;			/* A flapping local route: the neighbor has none */
  u8 cleared;				/* Paced until the operator cleared it */
  net_addr net[0];
};

/* The last route that was exported, and its final attributes */
struct damp_final {
  damp_shared_attrs *input;		/* We hold a reference only if there is a result */
  const struct rte_src *source;
  btime time;
  damp_shared_attrs *result;
  u8 was_repeat;			/* It had the attributes of the route before it */
};

/* Part of a &damp_channel */
struct damp_export {
  struct damping_pacer *pacer;		/* NULL without export_damping */
  const struct damp_urgent *urgent;
  u64 lookback;				/* See damping_pacer_lookback() */
  btime edited;				/* Older routes may have been sent before a soft edit */
  u8 feeds_edit;			/* The feed follows an edit, and need not send every route */
  u8 filter_reads_tables;		/* Its result can change with no edit, as by RPKI */
  u8 idle;				/* The pacer has no record, so a first announcement is nothing to it */
  u8 dry_run;				/* The pacer's verdicts are only shown */
  struct damp_final final;

  struct damping_engine *local;		/* NULL without session_damping */
  const struct damp_change *local_change; /* The update that this engine is being told of */

  u32 preference_community;		/* 0 if we do not tag */
  struct bmap untagged;			/* By route ID; allocated once there is one */
  struct damping_ranks *ranks;		/* Of withdrawn routes; likewise */
  u64 ranks_deadline;

  struct damp_inbox *inbox;		/* While the session is up, with dispute_damping */

  /* The first three exist only while any update is delayed */
  HASH(struct damp_delayed) delayed;
  slab *delayed_slabs[2];		/* By has_advertised */
  damp_shared_attrs *last_attrs;	/* The next prefix of an UPDATE will have them too */
  size_t delayed_bytes;
  u32 sweep_position;			/* A hash value */
  u8 sweeping;
  u8 flushing;				/* The sweep sends paced routes too */
};

/* One call of bgp_rt_notify() */
struct damp_change {
  const net_addr *net;
  struct damping_route route;
  rte *new;				/* After the export filter; NULL if withdrawn */
  const rte *old;			/* Before the export filter; NULL if not exported */
  ea_list *attrs;			/* To be sent; NULL for a withdrawal */
  struct damp_delayed *delayed;
  u8 is_feed;				/* The route is offered again, changed or not */
  u8 neighbor_has_route;
};

/* What tagging needs to know of the route that the neighbor has */
struct damp_advertised {
  u64 rank;
  u8 tagged;
};

/* A route as the library wants it. It points into BIRD's attributes. */
struct damp_description {
  struct damping_outgoing route;
  struct damping_attribute attributes[DAMP_MAX_ATTRS];
  u32 numbers[DAMP_MAX_ATTRS];		/* Embedded values, which BIRD 2 stores in a wider field */
};

static inline int damp_is_local(const rte *r)
{ return r && !DAMP_IS_FROM_BGP(r); }

static inline u32 damp_delayed_path_id(const struct damp_delayed *d)
{ return d->add_path ? d->source : 0; }

/* NULL if the update was delayed while we did not tag */
static inline struct damp_advertised *damp_delayed_advertised(struct damp_delayed *d)
{ return d->has_advertised ? (void *) ((byte *) d->net + BIRD_ALIGN(d->net->length, sizeof(u64))) : NULL; }

/* config.c */
struct damp_option *damp_export_cf_tag(u32 community);
struct damp_urgent *damp_export_cf_urgent(struct damp_urgent *prev, const struct filter *filter);
int damp_export_is_wanted(const struct damp_config *cf);
void damp_export_postconfig(const struct bgp_config *cf);
void damp_export_configure(struct damp_channel *dc, const struct damp_config *cf);

/* pace.c */
uint damp_pace(struct damp_channel *dc, const struct damp_change *change, struct damping_rewrite *rewrite);

/* final.c */
void damp_final_forget(struct damp_final *f);

/* edits.c */
int damp_export_must_resend(struct damp_channel *dc, const struct damp_change *change);

/* tag.c */
void damp_tag_configure(struct damp_channel *dc, u32 community);
void damp_tag_reset(struct damp_channel *dc);
ea_list *damp_tag_strip(const struct damp_export *e, ea_list *attrs);
struct damp_advertised damp_tag_update(struct damp_channel *dc, struct damp_change *change, uint verdict);

/* dispute.c */
void damp_dispute_listen(struct damp_channel *dc, int established);
void damp_dispute_watch(struct damp_channel *dc, const struct damp_change *change);

/* local.c */
void damp_local_configure(struct damp_channel *dc);
int damp_local_holds(struct damp_channel *dc, const struct damp_change *change);
void damp_local_judge(struct damp_channel *dc, struct damp_delayed *d);

/* work.c */
void damp_export_reset_pacer(struct damp_channel *dc);
void damp_export_session(struct damp_channel *dc, int established);
void damp_export_free(struct damp_channel *dc);
void damp_export_sweep(struct damp_channel *dc, int flush);
void damp_export_cleared(struct damp_channel *dc, const struct damping_route *route);
int damp_export_step(struct damp_channel *dc);
u64 damp_export_deadline(const struct damp_channel *dc);
size_t damp_export_memory(const struct damp_channel *dc);

/* delayed.c */
struct damp_delayed *damp_delayed_find(struct damp_channel *dc, const net_addr *n, u32 path_id);
struct damp_delayed *damp_delayed_find_route(struct damp_channel *dc, const struct damping_route *route);
struct damp_delayed *damp_delayed_store(struct damp_channel *dc, const struct damp_change *change);
void damp_delayed_send(struct damp_channel *dc, struct damp_delayed *d);
void damp_delayed_drop(struct damp_channel *dc, struct damp_delayed *d);
void damp_delayed_drop_all(struct damp_channel *dc);
void damp_delayed_trim(struct damp_channel *dc);
struct damp_delayed *damp_delayed_next_chain(struct damp_channel *dc, u32 *position);
size_t damp_delayed_memory(const struct damp_channel *dc);

/* attrs.c */
const struct adata *damp_attrs_path(ea_list *attrs);
int damp_attrs_describe(const struct bgp_channel *c, const ea_list *attrs, struct damp_description *d);
int damp_attrs_have_room(const ea_list *attrs);
ea_list *damp_attrs_mark(ea_list *attrs, u32 community, int present);
ea_list *damp_attrs_rewrite(const struct bgp_proto *p, ea_list *attrs, const struct damping_rewrite *rewrite);

/* show.c */
void damp_export_show_channel(struct damp_channel *dc);
void damp_export_show_summary(struct cli *cli, struct damp_channel *dc);
void damp_show_local_row(struct cli *cli, struct damp_channel *dc, const struct damping_route *route, const struct damping_history *history);
void damp_export_show_heading(struct cli *cli);
void damp_export_show_row(struct cli *cli, struct damp_channel *dc, const struct damping_pacer_status *status);

/* route.c */
int damp_export_is_feed(const struct channel *c);
int damp_export_is_feeding(struct channel *c);
int damp_export_may_repeat(const struct channel *c, const struct damp_change *change);
int damp_export_is_unchanged(const struct damp_change *change);
void damp_export_refeed(struct channel *c);
rte damp_export_unfiltered(const rte *r);
int damp_export_filter(const struct channel *c, const rte *r, rte *filtered);
int damp_export_prefers(rte *new, const rte *old);
ea_list *damp_attrs_set(ea_list *attrs, uint code, uint flags, const struct adata *value);
damp_shared_attrs *damp_attrs_share(ea_list *attrs);
void damp_update_send(struct bgp_channel *c, struct damp_delayed *d);
void damp_update_absorbed(struct bgp_channel *c, const struct damp_change *change);

#endif
