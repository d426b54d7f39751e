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
  int suppressed = e->local && damp_local_holds(dc, change);
  uint verdict = DAMPING_SEND;

  if (suppressed)
    verdict = DAMPING_DELAY;
  else if (!change->attrs && change->delayed && change->delayed->suppressed)
    verdict = DAMPING_SKIP;
  else if (e->pacer)
    verdict = damp_pace(dc, change, rewrite);

  struct damp_advertised advertised = { .rank = 0 };
  if (e->preference_community)
    advertised = damp_tag_update(dc, change, verdict);

  if ((verdict == DAMPING_DELAY) || (verdict == DAMPING_REWRITE))
  {
    struct damp_delayed *d = damp_delayed_store(dc, change);
    d->suppressed = suppressed;

    if (d->has_advertised)
      *damp_delayed_advertised(d) = advertised;
  }
  else if (change->delayed)
  {
    damp_delayed_drop(dc, change->delayed);
    damp_delayed_trim(dc);
  }

  return verdict;
}

/**
 * damp_export - tag, delay or rewrite an update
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

  /* A table that arrives at an idle pacer ends here too */
  if ((!e->pacer || (e->idle && !old)) && !e->local && !e->preference_community && !e->inbox && !e->delayed.count)
    return 1;

  if (!new)
    damp_final_forget(&e->final);

  struct damp_change change = {
    .net = n,
    .route = damp_route_from_net(n, c->add_path_tx ? (new ?: old)->src->global_id : 0),
    .new = new,
    .old = old,
    .attrs = e->preference_community ? damp_tag_strip(e, *attrs) : *attrs,
    .is_feed = damp_export_is_feed(&c->c),
  };
  change.delayed = e->delayed.count ? damp_delayed_find(dc, n, change.route.path_id) : NULL;
  change.neighbor_has_route = old && !(change.delayed && change.delayed->suppressed);

  if (e->inbox)
    damp_dispute_watch(dc, &change);

  struct damping_rewrite rewrite;
  uint verdict = damp_decide(dc, &change, &rewrite);

  if ((verdict == DAMPING_DELAY) || (verdict == DAMPING_SKIP))
  {
    damp_update_absorbed(c, &change);
    return 0;
  }

  *attrs = (verdict == DAMPING_REWRITE) ? damp_attrs_rewrite((void *) c->c.proto, change.attrs, &rewrite) : change.attrs;
  return 1;
}
