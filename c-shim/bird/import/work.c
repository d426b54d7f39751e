/*
 *	BIRD -- Route flap damping: routes that are to be judged again
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

static int
damp_is_up(const struct damp_channel *dc)
{
  return dc->c->c.channel_state == CS_UP;
}

void
damp_judge_later(struct damp_channel *dc, const struct damping_route *route)
{
  if (dc->import.pending_count == dc->import.pending_size)
  {
    dc->import.pending_size = 2 * dc->import.pending_size + DAMP_BATCH;
    dc->import.pending = xrealloc(dc->import.pending, dc->import.pending_size * sizeof *route);
  }

  dc->import.pending[dc->import.pending_count++] = *route;
}

void
damp_judge_own_later(struct damp_channel *dc, const rte *r)
{
  if (!damp_table_is_own(dc, r))
    return;

  struct damping_route route = damp_route_from_net(DAMP_NET(r), r->src->private_id);
  damp_judge_later(dc, &route);
}

void
damp_judge_all_later(struct damp_channel *dc)
{
  if (dc->import.walking)
    damp_table_walk_abort(dc, &dc->import.table);

  /* Otherwise all our routes are stale or gone, and new ones are judged as they come */
  dc->import.walking = damp_is_up(dc);

  if (dc->import.walking)
    damp_table_walk_start(dc, &dc->import.table);
}

/* The network has no usable route any more, so it may need a held one. */
void
damp_prefix_lost(struct damp_channel *dc, const net_addr *n)
{
  if (dc->import.idle || !dc->import.may_hold)
    return;

  struct damping_route route = damp_route_from_net(n, 0);
  damping_cover_lost(dc->import.engine, &route);

  DAMP_TABLE_LOCKED(dc)
    DAMP_WALK_NET(dc, n, r)
      if (rte_is_damped(r))
	damp_judge_own_later(dc, r);

  damp_work_schedule(dc);
}

static void
damp_free_pending(struct damp_channel *dc)
{
  xfree(dc->import.pending);
  dc->import.pending = NULL;
  dc->import.pending_count = dc->import.pending_size = 0;
}

/* Lets go of the table, which is about to lose all our routes. */
void
damp_work_drop_routes(struct damp_channel *dc)
{
  if (dc->import.walking)
    damp_table_walk_abort(dc, &dc->import.table);

  dc->import.walking = dc->import.may_hold = 0;
  damp_free_pending(dc);
  damp_table_watch(dc, 0);
}

static void
damp_poll_engine(struct damp_channel *dc)
{
  struct damping_route due[DAMP_BATCH];
  size_t count = damping_reuse_timer_handler(dc->import.engine, damp_now(), due, DAMP_BATCH);

  for (size_t i = 0; i < count; i++)
    if (due[i].family == DAMPING_ALL_ROUTES)
      damp_judge_all_later(dc);
    else
      damp_judge_later(dc, &due[i]);
}

static void
damp_judge_pending(struct damp_channel *dc)
{
  dc->import.source = DAMP_REJUDGED;

  for (uint i = 0; (i < DAMP_BATCH) && dc->import.pending_count; i++)
  {
    /* A copy, as a release may queue more */
    struct damping_route route = dc->import.pending[--dc->import.pending_count];

    if (damp_is_up(dc))
      damp_table_judge(dc, &route);
  }

  dc->import.source = DAMP_RELOADED;
}

/* Returns 0 if there was nothing to do. */
int
damp_import_step(struct damp_channel *dc)
{
  if (dc->import.pending_count)
    damp_judge_pending(dc);
  else if (damping_next_deadline(dc->import.engine) <= damp_now())
    damp_poll_engine(dc);
  else if (dc->import.walking)
    dc->import.walking = damp_table_walk_step(dc, &dc->import.table, 4 * DAMP_BATCH, damp_judge_own_later);
  else
    return 0;

  return 1;
}

/* Ends a slice of work, and returns when the next is due. */
u64
damp_import_end_slice(struct damp_channel *dc)
{
  if (!dc->import.pending_count)
    damp_free_pending(dc);

  damp_table_watch(dc, (dc->features & DAMPING_KEEPS_REACHABLE) && dc->import.may_hold);

  u64 deadline = damping_next_deadline(dc->import.engine);
  dc->import.idle = (deadline == DAMPING_NEVER);
  return deadline;
}
