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
damp_export_session(struct damp_channel *dc)
{
  damp_kept_drop_all(dc);
  damp_export_reset_pacer(dc);
  dc->export.filter_changed = 0;
}

/* Judges all suppressed routes again, a few at a time; with flush, also sends all paced ones. */
void
damp_export_sweep(struct damp_channel *dc, int flush)
{
  struct damp_export *e = &dc->export;

  e->flushing = flush || (e->flushing && e->unswept);
  e->unswept = e->index.count;
}

static void
damp_sweep_step(struct damp_channel *dc)
{
  struct damp_export *e = &dc->export;

  for (uint i = 0; (i < DAMP_BATCH) && e->unswept; i++)
  {
    struct damp_kept *k = HEAD(e->kept);
    e->unswept--;
    rem_node(&k->n);
    add_tail(&e->kept, &k->n);

    if (k->suppressed)
      damp_local_judge(dc, &k->route);
    else if (e->flushing || k->cleared)
      damp_export_release(dc, k);
  }
}

/* Leaves the route to a sweep: from a command, BIRD 3 would write to the socket with its queue locked. */
void
damp_export_cleared(struct damp_channel *dc, const struct damping_route *route)
{
  struct damp_kept *k = damp_kept_find(dc, route);
  if (!k)
    return;

  k->cleared = 1;
  damp_export_sweep(dc, 0);
}

/* Sends a route that the pacer has let go of. */
static void
damp_export_send_paced(struct damp_channel *dc, const struct damping_route *route)
{
  struct damp_kept *k = damp_kept_find(dc, route);

  if (k && !k->suppressed)
    damp_kept_send(dc, k);
}

/* Does one batch of work. Returns 0 if there was none. */
int
damp_export_step(struct damp_channel *dc)
{
  struct damp_export *e = &dc->export;
  struct damping_route due[DAMP_BATCH];
  u64 now = damp_now();

  if (e->unswept)
  {
    damp_sweep_step(dc);
    return 1;
  }

  if (damp_export_deadline(dc) > now)
    return 0;

  int local = damping_next_deadline(e->local) <= now;
  size_t count = local ?
    damping_reuse_timer_handler(e->local, now, due, DAMP_BATCH) :
    damping_pacer_timer_handler(e->pacer, now, due, DAMP_BATCH);

  for (size_t i = 0; i < count; i++)
    if (due[i].family == DAMPING_ALL_ROUTES)
      damp_export_sweep(dc, !local);
    else if (local)
      damp_local_judge(dc, &due[i]);
    else
      damp_export_send_paced(dc, &due[i]);

  return 1;
}

u64
damp_export_deadline(const struct damp_channel *dc)
{
  u64 local = damping_next_deadline(dc->export.local);
  u64 paced = damping_pacer_deadline(dc->export.pacer);

  return MIN(local, paced);
}

/* The attributes of kept routes are counted with those of the tables. */
size_t
damp_export_memory(const struct damp_channel *dc)
{
  const struct damp_export *e = &dc->export;

  return damping_pacer_memory(e->pacer) + damping_memory(e->local) + e->index.count * sizeof(struct damp_kept);
}
