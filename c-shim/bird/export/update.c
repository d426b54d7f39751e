/*
 *	BIRD -- Export damping: updates on their way to the neighbor
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

/* The export filter changed, or an option that affects what is advertised. */
void
damp_export_changed(struct bgp_channel *c)
{
  if (c->c.damping)
    c->c.damping->export.filter_changed = current_time();
}

/* The first steps of route selection as one number, for comparing with a route that is gone. */
static u64
damp_rank(const struct bgp_proto *p, const rte *r)
{
  const eattr *local_pref = bgp_find_attr(DAMP_EATTRS(r), BA_LOCAL_PREF);
  const eattr *path = bgp_find_attr(DAMP_EATTRS(r), BA_AS_PATH);

  return (u64) MIN(DAMP_PREFERENCE(r), 0xffff) << 48 |
    (u64) (local_pref ? local_pref->u.data : p->cf->default_local_pref) << 16 |
    (0xffff - (path ? as_path_getlen(path->u.ptr) : 0));
}

static u64
damp_new_rank(const struct bgp_proto *p, const struct damp_change *change)
{
  rte new = damp_export_unfiltered(change->new);
  return damp_rank(p, &new);
}

/* Duan et al., section 4.1: is the route better than the one last advertised? */
static int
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
static ea_list *
damp_untagged(const struct damp_export *e, ea_list *attrs)
{
  return (attrs && e->preference_community) ? damp_attrs_mark(attrs, e->preference_community, 0) : attrs;
}

/* What the neighbor has, or NULL if that is nothing, in doubt, or known to the pacer. */
static ea_list *
damp_previous_attrs(struct damp_channel *dc, const struct damp_change *change)
{
  struct damp_export *e = &dc->export;

  if (!change->old || change->kept || (change->old->lastmod <= e->filter_changed) ||
      damping_pacer_tracks(e->pacer, &change->route))
    return NULL;

  return damp_untagged(e, damp_export_repeat(dc->c, change->old));
}

static uint
damp_pace(struct damp_channel *dc, const struct damp_change *change, struct damping_rewrite *rewrite)
{
  struct damping_pacer *pacer = dc->export.pacer;
  const struct damping_route *route = &change->route;

  if (!change->attrs)
  {
    if (change->is_feed || !change->neighbor_has_route)
      damping_pacer_force(pacer, damp_now(), route, NULL);
    else
      damping_pacer_withdraw(pacer, damp_now(), route);

    return DAMPING_SEND;
  }

  /* A feed of a whole table ends here */
  if (change->is_feed && !damping_pacer_tracks(pacer, route))
    return DAMPING_SEND;

  struct damping_advertisement new = damp_attrs_describe(change->attrs), previous;

  if (!change->is_feed)
  {
    ea_list *old = damp_previous_attrs(dc, change);
    if (old)
      previous = damp_attrs_describe(old);

    uint verdict = damping_pacer_announce(pacer, damp_now(), route, &new, old ? &previous : NULL, rewrite);
    if ((verdict != DAMPING_REWRITE) || damp_attrs_have_room(change->attrs))
      return dc->export.dry_run ? DAMPING_SEND : verdict;
  }

  damping_pacer_force(pacer, damp_now(), route, &new);
  return DAMPING_SEND;
}

static uint
damp_decide(struct damp_channel *dc, struct damp_change *change, struct damping_rewrite *rewrite)
{
  struct damp_export *e = &dc->export;
  const struct bgp_proto *p = (void *) dc->c->c.proto;
  int suppressed = e->local && damp_local_holds(dc, change);
  uint verdict = DAMPING_SEND;

  if (suppressed)
    verdict = DAMPING_KEEP;
  else if (!change->attrs && change->kept && change->kept->suppressed)
    verdict = DAMPING_SKIP;
  else if (e->pacer)
    verdict = damp_pace(dc, change, rewrite);

  if (change->attrs && e->preference_community && damp_is_better(p, change) && damp_attrs_have_room(change->attrs))
    change->attrs = damp_attrs_mark(change->attrs, e->preference_community, 1);

  if ((verdict == DAMPING_KEEP) || (verdict == DAMPING_REWRITE))
  {
    struct damp_kept *k = damp_kept_store(dc, change);
    k->suppressed = suppressed;

    if (verdict == DAMPING_REWRITE)
      k->sent_rank = damp_new_rank(p, change);
    else if (!change->kept && change->old)
      k->sent_rank = damp_rank(p, change->old);
  }
  else if (change->kept)
    damp_kept_drop(dc, change->kept);

  return verdict;
}

/**
 * damp_export - tag, hold or rewrite an update
 * @dc: the channel's damping state
 * @n: the network
 * @new: the route after the export filter, or %NULL if withdrawn
 * @old: the exported route that it replaces, or %NULL
 * @attrs: the attributes to be sent, or %NULL in there for a withdrawal
 *
 * Returns whether to send the update now.
 */
int
damp_export(struct damp_channel *dc, const net_addr *n, rte *new, const rte *old, ea_list **attrs)
{
  struct damp_export *e = &dc->export;
  struct bgp_channel *c = dc->c;

  if (!e->pacer && !e->local && !e->preference_community && !e->index.count)
    return 1;

  struct damp_change change = {
    .net = n,
    .route = damp_route_from_net(n, c->add_path_tx ? (new ?: old)->src->global_id : 0),
    .new = new,
    .old = old,
    .attrs = damp_untagged(e, *attrs),
    .is_feed = damp_export_is_feed(&c->c),
  };
  change.kept = damp_kept_find(dc, &change.route);
  change.neighbor_has_route = old && !(change.kept && change.kept->suppressed);

  struct damping_rewrite rewrite;
  uint verdict = damp_decide(dc, &change, &rewrite);

  if (e->pacer || e->local)
    damp_work_schedule(dc);

  if ((verdict == DAMPING_KEEP) || (verdict == DAMPING_SKIP))
  {
    damp_update_absorbed(c, &change);
    return 0;
  }

  *attrs = (verdict == DAMPING_REWRITE) ? damp_attrs_rewrite((void *) c->c.proto, change.attrs, &rewrite) : change.attrs;
  return 1;
}

/* Sends a kept route that the pacer did not ask for. */
void
damp_export_release(struct damp_channel *dc, struct damp_kept *k)
{
  struct damp_export *e = &dc->export;

  if (damping_pacer_tracks(e->pacer, &k->route))
  {
    struct damping_advertisement sent = damp_attrs_describe(damp_untagged(e, DAMP_UPDATE_EATTRS(&k->update)));
    damping_pacer_force(e->pacer, damp_now(), &k->route, &sent);
  }

  damp_kept_send(dc, k);
}
