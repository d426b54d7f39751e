/*
 *	BIRD -- Export damping: updates on their way to the neighbor
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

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
