/*
 *	BIRD -- Route flap damping: routes on their way into the table
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * Only what the neighbor does may add a penalty. The table cannot tell that from
 * a reload, so the BGP code brackets each block of NLRI, and we go by the source
 * noted there.
 */

#include "proto/bgp/damping/shim.h"

/* Returns the communities to keep if the relative preference tag was among them, else NULL. */
const struct adata *
damp_receive(struct damp_channel *dc, int announced, const eattr *communities)
{
  int tagged = dc->import.reads_preference && communities &&
    int_set_contains(communities->u.ptr, dc->import.preference_community);

  dc->import.source = announced ? DAMP_ANNOUNCED : DAMP_WITHDRAWN;
  dc->import.preference =
    !dc->import.reads_preference ? DAMPING_PREFERENCE_INFERRED :
    tagged ? DAMPING_PREFERENCE_BETTER : DAMPING_PREFERENCE_NOT_BETTER;

  return tagged ? int_set_del(tmp_linpool, communities->u.ptr, dc->import.preference_community) : NULL;
}

void
damp_receive_end(struct bgp_channel *c)
{
  if (c->c.damping)
    c->c.damping->import.source = DAMP_RELOADED;
}

/*
 * We see attributes after the import filter, so a route that passed an earlier
 * one may differ from its own duplicate. Policies are therefore numbered. A new
 * one begins when the filter changes, and when we ask for all routes again
 * because its result may have. Zero is the first, and does not come round again.
 */
void
damp_policy_changed(struct bgp_channel *c)
{
  c->damping_policy = (u8) (c->damping_policy + DAMP_POLICY_STEP) ?: DAMP_POLICY_STEP;
}

static int
damp_is_dated(const struct damp_channel *dc, const rte *r)
{
  return (r->pflags & DAMP_POLICY_MASK) != dc->c->damping_policy;
}

static void
damp_note_policy(const struct damp_channel *dc, rte *r)
{
  if (r && damp_is_dated(dc, r))
    r->pflags = (r->pflags & ~DAMP_POLICY_MASK) | dc->c->damping_policy;
}

int
damp_should_hold(struct damp_channel *dc, const struct damping_route *route, const rte *r)
{
  dc->import.subject = r;
  uint verdict = damping_judge_route(dc->import.engine, damp_now(), route);
  dc->import.subject = NULL;

  return verdict == DAMPING_HOLD;
}

static struct damping_path
damp_path_if_read(const struct damp_channel *dc, const rte *r)
{
  return (r && (dc->features & DAMPING_READS_PATHS)) ? damp_route_path(r) : (struct damping_path) { NULL, 0 };
}

static void
damp_withdrawn(struct damp_channel *dc, const net_addr *n, const rte *old)
{
  struct damping_route route = damp_route_from_net(n, old->src->private_id);
  struct damping_path path = damp_path_if_read(dc, old);

  dc->import.subject = old;
  damping_remove_route(dc->import.engine, damp_now(), &route, &path);
  dc->import.subject = NULL;
}

static int
damp_announced(struct damp_channel *dc, const struct damping_route *route, const rte *new, const rte *old)
{
  struct damping_announcement announcement = {
    .path = damp_path_if_read(dc, new),
    .old_path = damp_path_if_read(dc, old),
    .replaces = !!old,
    .preference = dc->import.preference,
  };

  dc->import.subject = new;
  uint verdict = damping_add_route(dc->import.engine, damp_now(), route, &announcement);
  dc->import.subject = NULL;

  return verdict == DAMPING_HOLD;
}

static int
damp_is_news(const struct damp_channel *dc, const rte *new, const rte *old)
{
  if (dc->import.source != DAMP_ANNOUNCED)
    return 0;

  /* A stale route is from before a restart or refresh, when anything may have changed */
  return !old ||
    (!damp_table_is_stale(dc, old) && !damp_is_dated(dc, old) && !damp_table_same_attrs(new, old));
}

/**
 * damp_import - penalise an update, and mark its route if it is to be held
 * @dc: the channel's damping state
 * @n: the network
 * @new: the route after the import filter, or %NULL if withdrawn or rejected
 * @old: the route that it replaces, or %NULL
 *
 * Called with the table locked.
 */
void
damp_import(struct damp_channel *dc, const net_addr *n, rte *new, rte *old)
{
  if (!dc->import.engine)
    return;

  /* Damping knows nothing of routes that the filter rejected */
  if (!damp_is_accepted(old))
    old = NULL;

  if (old && (dc->import.source == DAMP_WITHDRAWN))
  {
    damp_withdrawn(dc, n, old);
    damp_work_schedule(dc);
    return;
  }

  if (!new || (new->flags & REF_FILTERED))
    return;

  int is_news = damp_is_news(dc, new, old);

  /* If the two are the same, it is the old one that stays in the table */
  if (dc->import.source != DAMP_REJUDGED)
  {
    damp_note_policy(dc, new);
    damp_note_policy(dc, old);
  }

  /* Loading a stable table ends here */
  if (dc->import.idle && !(is_news && old))
    return;

  struct damping_route route = damp_route_from_net(n, new->src->private_id);
  if (is_news ? damp_announced(dc, &route, new, old) : damp_should_hold(dc, &route, new))
  {
    new->flags |= REF_FILTERED | REF_DAMPED;
    dc->import.may_hold = 1;
  }

  damp_work_schedule(dc);
}
