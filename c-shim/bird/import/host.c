/*
 *	BIRD -- Route flap damping: the engine's callbacks
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

static uint32_t
damp_host_rule(void *context, const struct damping_route *route)
{
  struct damp_channel *dc = context;
  uint32_t rule = DAMPING_SAME_RULE;

  if (dc->import.subject)
    return damp_match_rules(dc, dc->import.subject);

  /* The timer is going through the history after a reconfiguration */
  if (dc->c->c.channel_state == CS_UP)
    DAMP_TABLE_LOCKED(dc)
      rule = damp_match_rules(dc, damp_route_find(dc, route));

  return rule;
}

/* Only asked for a verdict, so the table is locked. */
static uint32_t
damp_host_reach(void *context, const struct damping_route *route, uint8_t length)
{
  struct damp_channel *dc = context;
  union damp_net u = damp_route_to_net(route, length);
  uint32_t reach = DAMPING_ABSENT;
  int first = 1;

  DAMP_WALK_NET(dc, &u.n, r)
  {
    int is_subject = (length == route->length) &&
      damp_table_is_own(dc, r) && (r->src->private_id == route->path_id);

    if (!is_subject && !(r->flags & REF_FILTERED))
    {
      /* Only the first route is known to be the best; of the others, any may be next */
      if (!damp_table_is_usable(r))
	return DAMPING_UNREACHABLE;

      if (first)
	return DAMPING_USABLE;

      reach = DAMPING_USABLE;
    }

    first = 0;
  }

  return reach;
}

static uint64_t
damp_host_history_elsewhere(void *context)
{
  struct damp_channel *dc = context;
  uint64_t count = 0;
  struct channel *c;

  WALK_LIST(c, dc->c->c.proto->channels)
    if (c->damping && (c->damping != dc) && !c->damping->import.idle)
      count += damping_get_counters(c->damping->import.engine).history;

  return count;
}

struct damping_host
damp_host(struct damp_channel *dc)
{
  struct damping_host host = damp_log_host(dc);

  host.rule = damp_host_rule;
  host.reach = damp_host_reach;
  host.history_elsewhere = damp_host_history_elsewhere;
  return host;
}
