/*
 *	BIRD -- Route flap damping: telling the import filter's changes from the neighbor's
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * We see attributes after the import filter, so a route that passed an earlier
 * filter may differ from its own duplicate. Policies are therefore numbered, and
 * each route carries the number of the last one that it passed.
 *
 * The numbers run out after 31 policies. The channel then stays at
 * %DAMP_POLICY_UNKNOWN until a walk has put that on all its routes, and only
 * then counts from the start again.
 */

#include "proto/bgp/damping/shim.h"

/* Called when the filter changes, and when we ask for all routes again because its result may have. */
void
damp_policy_changed(struct bgp_channel *c)
{
  if (c->damping_policy != DAMP_POLICY_UNKNOWN)
    c->damping_policy += DAMP_POLICY_STEP;

  if (c->c.damping && (c->damping_policy == DAMP_POLICY_UNKNOWN))
    damp_work_schedule(c->c.damping);
}

/* A new ROA may change what the filter makes of the neighbor's next duplicate, just as an edit may. */
void
damp_policy_follow_lookups(struct damp_channel *dc)
{
  u32 changes = damp_lookup_changes();

  if (changes != dc->import.lookups.filtered)
    damp_policy_changed(dc->c);

  dc->import.lookups.filtered = changes;
}

int
damp_passed_other_policy(const struct damp_channel *dc, const rte *r)
{
  u8 policy = r->pflags & DAMP_POLICY_MASK;
  return (policy == DAMP_POLICY_UNKNOWN) || (policy != dc->c->damping_policy);
}
