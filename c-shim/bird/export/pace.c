/*
 *	BIRD -- Export damping: asking the pacer
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * BIRD does not remember what it sent, and nor do we for a quiet route. When one
 * changes and the method wants to compare, the route that it replaces is exported
 * again on paper. The result is a guess. The pacer never skips an update on one,
 * and we offer none where the export may have come out otherwise the first time.
 */

#include "proto/bgp/damping/shim.h"

/*
 * Returns 0 for a route that is never paced. A local one changes at the
 * operator's will, and BGP may turn an oversized one into a withdrawal.
 */
static int
damp_describe(const struct damp_export *e, const rte *filtered, const ea_list *attrs, struct damp_description *d)
{
  if (damp_is_local(filtered) || !damp_attrs_describe(attrs, d))
    return 0;

  for (const struct damp_urgent *u = e->urgent; u; u = u->prev)
    d->offer.urgent = (d->offer.urgent << 1) | damp_table_matches(u->filter, filtered);

  return 1;
}

/* On a shared link BGP passes the source's next hop on, but only while the source's session lasts. */
static int
damp_next_hop_is_in_doubt(const struct bgp_channel *c, const rte *old)
{
  const struct bgp_proto *p = (void *) c->c.proto;

  return p->neigh && (c->cf->next_hop_self != NH_ALL) && (DAMP_PROTO(old)->proto_state != PS_UP);
}

static int
damp_wants_guess(const struct damp_export *e, const struct damp_change *change)
{
  const rte *old = change->old;

  return e->lookback && !change->kept && !e->filter_reads_tables && (old->lastmod > e->edited) &&
    ((old->lastmod >= current_time()) || ((u64) ((current_time() - old->lastmod) TO_MS) < e->lookback)) &&
    !damping_pacer_tracks(e->pacer, &change->route);
}

static int
damp_guess(struct damp_channel *dc, const rte *old, struct damp_description *d)
{
  struct damp_export *e = &dc->export;
  rte filtered;

  if (!damp_export_filter(&dc->c->c, old, &filtered))
    return 0;

  ea_list *attrs = damp_tag_strip(e, bgp_advertised_attrs(dc->c, &filtered));

  /* The source's state is read last, since another thread may be changing it */
  return attrs && damp_describe(e, &filtered, attrs, d) && !damp_next_hop_is_in_doubt(dc->c, old);
}

static uint
damp_pace_change(struct damp_channel *dc, const struct damp_change *change, const struct damping_offer *offer,
		 struct damping_rewrite *rewrite)
{
  struct damp_export *e = &dc->export;
  struct damping_replaced replaced = { .has = DAMPING_HAS_UNKNOWN, .sent_at = DAMPING_NEVER };
  struct damp_description guess;

  if (!change->neighbor_has_route)
    replaced.has = DAMPING_HAS_NOTHING;
  else if (damp_wants_guess(e, change) && damp_guess(dc, change->old, &guess))
    replaced = (struct damping_replaced) { DAMPING_HAS_GUESSED, &guess.offer, change->old->lastmod TO_MS };

  uint verdict = damping_pacer_offer(e->pacer, damp_now(), &change->route, offer, &replaced, rewrite);
  return e->dry_run ? DAMPING_SEND : verdict;
}

uint
damp_pace(struct damp_channel *dc, const struct damp_change *change, struct damping_rewrite *rewrite)
{
  struct damp_export *e = &dc->export;
  const struct damping_route *route = &change->route;
  int is_change = change->neighbor_has_route && !change->is_feed;
  struct damp_description new;

  /* A table that arrives, or is fed, ends here */
  if (!is_change && !damping_pacer_tracks(e->pacer, route))
    return DAMPING_SEND;

  damp_edits_catch_up(dc);
  damp_work_schedule(dc);

  if (!change->attrs && is_change && !damp_is_local(change->old))
    damping_pacer_withdraw(e->pacer, damp_now(), route);
  else if (!change->attrs)
    damping_pacer_force_offer(e->pacer, damp_now(), route, NULL);
  else if (!damp_describe(e, change->new, change->attrs, &new))
    damping_pacer_clear_route(e->pacer, route);
  else if (change->is_feed || damp_is_operator_release(change))
    damping_pacer_force_offer(e->pacer, damp_now(), route, &new.offer);
  else
    return damp_pace_change(dc, change, &new.offer, rewrite);

  return DAMPING_SEND;
}
