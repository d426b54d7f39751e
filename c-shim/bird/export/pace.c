/*
 *	BIRD -- Export damping: asking the pacer
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * BIRD does not remember what it sent, and nor do we for a quiet route. When one changes and the
 * method wants to compare, the route that it replaces is run through the export filter again,
 * without being sent. The result is a guess. The pacer never skips an update on one, and we offer
 * none where the export may have come out otherwise the first time.
 */

#include "proto/bgp/damping/shim.h"

/*
 * Returns 0 for a route that is never paced. A local one changes at the
 * operator's will, and BGP may turn an oversized one into a withdrawal.
 */
static int
damp_describe(const struct damp_channel *dc, const rte *filtered, const ea_list *attrs, struct damp_description *d)
{
  if (damp_is_local(filtered) || !damp_attrs_describe(dc->c, attrs, d))
    return 0;

  for (const struct damp_urgent *u = dc->export.urgent; u; u = u->prev)
    d->route.urgent = (d->route.urgent << 1) | damp_table_matches(u->filter, filtered);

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
damp_can_guess(const struct damp_export *e, const struct damp_change *change)
{
  const rte *old = change->old;

  return !e->filter_reads_tables && !e->feeds_edit && (old->lastmod > e->edited) &&
    ((old->lastmod >= current_time()) || ((u64) ((current_time() - old->lastmod) TO_MS) < e->lookback));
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
  return attrs && damp_describe(dc, &filtered, attrs, d) && !damp_next_hop_is_in_doubt(dc->c, old);
}

/* Most changes leave the next deadline as it is, and then need no event. */
static void
damp_pace_schedule(struct damp_channel *dc)
{
  dc->export.idle = 0;

  if (ev_active(&dc->event))
    return;

  u64 deadline = damping_pacer_deadline(dc->export.pacer);

  if ((deadline != DAMPING_NEVER) && (!tm_active(&dc->timer) || ((btime) deadline MS < dc->timer.expires)))
    damp_work_schedule(dc);
}

/* Whether the route is exported again, though its source has said nothing new. */
static inline int
damp_is_repeat(const struct damp_channel *dc, const struct damp_change *change)
{
  if (!change->neighbor_has_route || (change->new->src != change->old->src) || !damp_export_may_repeat(&dc->c->c, change))
    return 0;

  rte unfiltered = damp_export_unfiltered(change->new);
  return damp_is_duplicate(&unfiltered, change->old);
}

/* The short way, which a quiet route takes. Returns what the pacer needs to be shown. */
static inline uint
damp_pace_begin(struct damp_channel *dc, const struct damp_change *change)
{
  struct damp_export *e = &dc->export;

  /* With nothing to compare it to, the pacer would take a repeat for a change */
  if (damp_is_repeat(dc, change) && !damping_pacer_tracks(e->pacer, &change->route))
    return DAMPING_NEEDS_NOTHING;

  uint needs = damping_pacer_begin(e->pacer, damp_now(), &change->route, change->neighbor_has_route);

  /* A quiet route only has to be forgotten some time, and any running timer will see to that */
  if ((needs == DAMPING_NEEDS_NOTHING) && change->neighbor_has_route && (e->idle || !tm_active(&dc->timer)))
    damp_pace_schedule(dc);

  return needs;
}

/* The route's source has announced it. */
static uint
damp_pace_change(struct damp_channel *dc, const struct damp_change *change, uint needs, struct damping_rewrite *rewrite)
{
  struct damp_export *e = &dc->export;
  struct damping_previous previous = { .has = DAMPING_HAS_UNKNOWN, .sent_at = DAMPING_NEVER };
  struct damp_description new, guess;

  if (!damp_describe(dc, change->new, change->attrs, &new))
  {
    damping_pacer_clear_route(e->pacer, &change->route);
    return DAMPING_SEND;
  }

  if (!change->neighbor_has_route)
    previous.has = DAMPING_HAS_NOTHING;
  else if ((needs == DAMPING_NEEDS_BOTH) && damp_can_guess(e, change) && damp_guess(dc, change->old, &guess))
    previous = (struct damping_previous) { DAMPING_HAS_GUESSED, &guess.route, change->old->lastmod TO_MS };

  return damping_pacer_change(e->pacer, damp_now(), &change->route, &new.route, &previous, rewrite);
}

/* A feed, an edit or a local route is no sign of instability, and adds no penalty. */
static uint
damp_pace_exempt(struct damp_channel *dc, const struct damp_change *change, int must_send)
{
  struct damp_export *e = &dc->export;
  struct damp_description new;

  if (!change->attrs)
    damping_pacer_refresh(e->pacer, damp_now(), &change->route, NULL);
  else if (!damp_describe(dc, change->new, change->attrs, &new))
    damping_pacer_clear_route(e->pacer, &change->route);
  else if (must_send)
    damping_pacer_refresh(e->pacer, damp_now(), &change->route, &new.route);
  else
    return damping_pacer_edit(e->pacer, damp_now(), &change->route, &new.route);

  return DAMPING_SEND;
}

static inline int
damp_is_exempt(const struct damp_change *change)
{
  return change->is_feed || (!change->attrs && !change->neighbor_has_route) ||
    damp_is_local(change->attrs ? change->new : change->old) || damp_cause_is_operator(change->net);
}

uint
damp_pace(struct damp_channel *dc, const struct damp_change *change, struct damping_rewrite *rewrite)
{
  struct damp_export *e = &dc->export;
  int must_send = (change->is_feed || e->feeds_edit) && damp_export_must_resend(dc, change);
  uint verdict = DAMPING_SEND;

  if (damp_is_exempt(change))
  {
    if (!damping_pacer_tracks(e->pacer, &change->route))
      return DAMPING_SEND;

    verdict = damp_pace_exempt(dc, change, must_send);
  }
  else if (change->attrs)
  {
    uint needs = change->delayed ? DAMPING_NEEDS_NEW : damp_pace_begin(dc, change);
    if (needs == DAMPING_NEEDS_NOTHING)
      return DAMPING_SEND;

    verdict = damp_pace_change(dc, change, needs, rewrite);
  }
  else
    damping_pacer_withdraw(e->pacer, damp_now(), &change->route);

  damp_pace_schedule(dc);
  return e->dry_run ? DAMPING_SEND : verdict;
}
