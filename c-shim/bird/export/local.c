/*
 *	BIRD -- Export damping: routes of our own that flap
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * Duan et al., section 6.1: a route that did not come from BGP is penalised when
 * its prefix becomes unreachable for the neighbor. Only its return is ever held,
 * so damping never takes away a route that the neighbor has.
 */

#include "proto/bgp/damping/shim.h"

static int
damp_is_local(const rte *r)
{
  return r && !DAMP_IS_FROM_BGP(r);
}

static uint32_t
damp_local_rule(void *context, const struct damping_route *route)
{
  struct damp_channel *dc = context;
  union damp_net u = damp_route_to_net(route, route->length);
  uint32_t rule = DAMPING_SAME_RULE;

  if (dc->export.subject)
    return damp_match_rules(dc, dc->export.subject);

  if (dc->c->c.channel_state == CS_UP)
    DAMP_TABLE_LOCKED(dc)
    {
      const rte *r = damp_table_first(dc, &u.n);
      while (r && !(damp_is_local(r) && (!route->path_id || (route->path_id == r->src->global_id))))
	r = damp_table_next(r);

      rule = damp_match_rules(dc, r);
    }

  return rule;
}

static void
damp_local_log(void *context, uint32_t level, const char *message)
{
  char text[512];
  if (bsnprintf(text, sizeof text, "Local routes: %s", message) >= 0)
    message = text;

  damp_log(&((struct damp_channel *) context)->c->c, level, message);
}

/* Follows the channel's import parameters. */
void
damp_local_configure(struct damp_channel *dc)
{
  struct damp_export *e = &dc->export;

  if (!(dc->features & DAMPING_DAMPS_SESSION))
  {
    if (e->local)
      damp_export_sweep(dc, 0);

    damping_engine_free(e->local);
    e->local = NULL;
  }
  else if (e->local)
    damping_engine_reconfigure(e->local, damp_now(), dc->config);
  else
  {
    /* With no reach callback, damping_keep_reachable spares every route: the neighbor has no other from us */
    struct damping_host host = {
      .context = dc,
      .log = damp_local_log,
      .wants_log = damp_log_host(dc).wants_log,
      .rule = damp_local_rule,
    };
    e->local = damping_engine_new(dc->config, &host);
  }
}

/* A feed brings news only of a route that came back while the session was down. */
static int
damp_local_returns(struct damp_export *e, const struct damp_change *change)
{
  struct damping_history history;

  return !change->old &&
    (!change->is_feed || (damping_route_history(e->local, damp_now(), &change->route, &history) && history.withdrawn));
}

/* Penalises the change if it is a flap, and returns whether to hold it. */
int
damp_local_holds(struct damp_channel *dc, const struct damp_change *change)
{
  struct damp_export *e = &dc->export;

  if (!change->new && damp_is_local(change->old) && !change->is_feed)
  {
    e->subject = change->old;
    damping_remove_route(e->local, damp_now(), &change->route, NULL);
    e->subject = NULL;
  }

  if (!change->attrs || !damp_is_local(change->new) || change->neighbor_has_route)
    return 0;

  uint verdict = damp_local_returns(e, change) ?
    damping_add_route(e->local, damp_now(), &change->route, NULL) :
    damping_judge_route(e->local, damp_now(), &change->route);

  return verdict == DAMPING_HOLD;
}

/* Sends the route if it was held and is to be no longer. */
void
damp_local_judge(struct damp_channel *dc, const struct damping_route *route)
{
  struct damp_kept *k = damp_kept_find(dc, route);

  if (k && k->suppressed && (damping_judge_route(dc->export.local, damp_now(), route) != DAMPING_HOLD))
    damp_export_release(dc, k);
}
