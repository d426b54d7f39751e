/*
 *	BIRD -- Route flap damping: other ways to a prefix, for damping_keep_reachable
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

/* Whether traffic and our neighbors could use this route in place of the held one, which may be NULL if unknown. */
static int
damp_is_alternative(const struct damp_channel *dc, const rte *r, const rte *held)
{
  static const u32 scopes[] = { BGP_COMM_NO_EXPORT, BGP_COMM_NO_ADVERTISE, BGP_COMM_NO_EXPORT_SUBCONFED };
  const struct adata *communities = damp_route_communities(r);
  const struct damp_rule *condition = damp_config_of(dc)->alternative;

  if (!damp_table_forwards(r) ||
      int_set_contains(communities, BGP_COMM_LLGR_STALE) ||
      int_set_contains(communities, DAMP_COMM_BLACKHOLE))
    return 0;

  /* It must go to all the neighbors that the held one would */
  for (uint i = 0; i < ARRAY_SIZE(scopes); i++)
    if (int_set_contains(communities, scopes[i]) &&
	!(held && int_set_contains(damp_route_communities(held), scopes[i])))
      return 0;

  return !condition || damp_table_matches(condition->filter, r);
}

/* What the table would use for the route's prefix, cut to length bits, if the route were held. Needs the table locked. */
uint32_t
damp_reach(struct damp_channel *dc, const struct damping_route *route, uint8_t length)
{
  union damp_net u = damp_route_to_net(route, length);
  int is_cover = (length != route->length);
  int is_sorted = dc->c->c.table->config->sorted;
  int is_first = 1;
  uint32_t reach = DAMPING_ABSENT;

  DAMP_WALK_NET(dc, &u.n, r)
  {
    int is_subject = !is_cover && damp_table_is_own(dc, r) && (r->src->private_id == route->path_id);

    if (!is_subject && !(r->flags & REF_FILTERED))
    {
      if (!damp_is_alternative(dc, r, dc->import.subject))
	return DAMPING_UNREACHABLE;

      reach = DAMPING_USABLE;
      dc->import.relies_on_cover |= is_cover;

      /* An unsorted table tells only which route is the best. Any of the others may be next, so all must do. */
      if (is_first || is_sorted)
	break;
    }

    is_first = 0;
  }

  return reach;
}

/* Unless the network's new best route, which may be NULL, is an alternative, a held route may be needed. */
void
damp_best_changed(struct damp_channel *dc, const net_addr *n, const rte *best)
{
  if (dc->import.idle || !dc->import.may_hold || (best && damp_is_alternative(dc, best, NULL)))
    return;

  struct damping_route route = damp_route_from_net(n, 0);
  damping_cover_lost(dc->import.engine, &route);

  DAMP_TABLE_LOCKED(dc)
    DAMP_WALK_NET(dc, n, r)
      if (rte_is_damped(r))
	damp_judge_own_later(dc, r);

  damp_work_schedule(dc);
}
