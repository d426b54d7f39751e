/*
 *	BIRD -- Export damping: sending what has come due
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

void
damp_export_reset_pacer(struct damp_channel *dc)
{
  const struct bgp_proto *p = (void *) dc->c->c.proto;

  damping_pacer_reset(dc->export.pacer, p->is_interior ? 0 : p->remote_as);
}

/* The session begins or ends. Either way the neighbor will be fed afresh. */
void
damp_export_session(struct damp_channel *dc, int established)
{
  damp_delayed_drop_all(dc);
  damp_final_forget(&dc->export.final);
  damp_export_reset_pacer(dc);
  dc->export.feeds_edit = 0;
  dc->export.edited = 0;
  damp_tag_reset(dc);
  damp_dispute_listen(dc, established);
}

/* Frees the library's objects. Everything else was freed when the session ended. */
void
damp_export_free(struct damp_channel *dc)
{
  damping_engine_free(dc->export.local);
  damping_pacer_free(dc->export.pacer);
}

/* Judges all suppressed routes again, a few at a time; with flush, also sends all paced ones. */
void
damp_export_sweep(struct damp_channel *dc, int flush)
{
  struct damp_export *e = &dc->export;

  e->flushing = flush || (e->flushing && e->sweeping);
  e->sweeping = !!e->delayed.count;
  e->sweep_position = 0;
}

static void
damp_sweep_route(struct damp_channel *dc, struct damp_delayed *d)
{
  if (d->suppressed)
    damp_local_judge(dc, d);
  else if (dc->export.flushing || d->cleared)
  {
    /* The pacer did not ask for it, and must not think that it is still delayed */
    struct damping_route route = damp_route_from_net(d->net, damp_delayed_path_id(d));
    damping_pacer_clear_route(dc->export.pacer, &route);
    damp_delayed_send(dc, d);
  }
}

static void
damp_sweep_step(struct damp_channel *dc)
{
  struct damp_export *e = &dc->export;

  for (uint i = 0; (i < DAMP_BATCH) && e->sweeping; i++)
  {
    for (struct damp_delayed *d = damp_delayed_next_chain(dc, &e->sweep_position), *next; d; d = next)
    {
      next = d->next;
      damp_sweep_route(dc, d);
    }

    e->sweeping = !!e->sweep_position;
  }
}

/* Leaves the route to a sweep: from a command, BIRD 3 would write to the socket with its queue locked. */
void
damp_export_cleared(struct damp_channel *dc, const struct damping_route *route)
{
  struct damp_delayed *d = damp_delayed_find_route(dc, route);
  if (!d)
    return;

  d->cleared = 1;
  damp_export_sweep(dc, 0);
}

static void
damp_timer_step(struct damp_channel *dc, u64 now)
{
  struct damp_export *e = &dc->export;
  struct damping_route due[DAMP_BATCH];

  int local = damping_next_deadline(e->local) <= now;
  size_t count = local ?
    damping_reuse_timer_handler(e->local, now, due, DAMP_BATCH) :
    damping_pacer_timer_handler(e->pacer, now, due, DAMP_BATCH);

  for (size_t i = 0; i < count; i++)
  {
    if (due[i].family == DAMPING_ALL_ROUTES)
    {
      damp_export_sweep(dc, !local);
      continue;
    }

    struct damp_delayed *d = damp_delayed_find_route(dc, &due[i]);
    if (d && (d->suppressed == local))
      (local ? damp_local_judge : damp_delayed_send)(dc, d);
  }
}

/* Does one batch of work. Returns 0 if there was none. */
int
damp_export_step(struct damp_channel *dc)
{
  struct damp_export *e = &dc->export;
  u64 now = damp_now(), deadline = damp_export_deadline(dc);

  if (e->sweeping)
    damp_sweep_step(dc);
  else if (e->ranks && (e->ranks_deadline <= now))
    e->ranks_deadline = damping_ranks_expire(e->ranks, now);
  else if (deadline <= now)
    damp_timer_step(dc, now);
  else
  {
    e->idle = (deadline == DAMPING_NEVER);
    return 0;
  }

  damp_delayed_trim(dc);
  return 1;
}

u64
damp_export_deadline(const struct damp_channel *dc)
{
  u64 local = damping_next_deadline(dc->export.local);
  u64 paced = damping_pacer_deadline(dc->export.pacer);
  u64 ranks = dc->export.ranks ? dc->export.ranks_deadline : DAMPING_NEVER;
  u64 routes = MIN(local, paced);

  return MIN(routes, ranks);
}

/* The library's part. Ours is in the protocol's pool, where BIRD counts it. */
size_t
damp_export_memory(const struct damp_channel *dc)
{
  const struct damp_export *e = &dc->export;

  return damping_pacer_memory(e->pacer) + damping_memory(e->local) + damping_ranks_memory(e->ranks);
}
