/*
 *	BIRD -- Export damping: asking the pacer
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

uint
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
