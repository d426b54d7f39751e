/*
 *	BIRD -- Route flap damping: reading BIRD 2's routing table
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

const rte *
damp_table_first(struct damp_channel *dc, const net_addr *addr)
{
  net *n = net_find(dc->c->c.table, addr);
  return n ? n->routes : NULL;
}

const rte *
damp_table_next(const rte *r)
{
  return r->next;
}

int
damp_table_is_own(const struct damp_channel *dc, const rte *r)
{
  return r->sender == &dc->c->c;
}

int
damp_table_matches(const struct filter *filter, const rte *r)
{
  /* The route is REF_COW, so a function that changes it changes a copy */
  rte *result = (rte *) r;
  int matches = f_run(filter, &result, tmp_linpool, 0) == F_ACCEPT;

  if (result != r)
    rte_free(result);

  return matches;
}

void
damp_table_walk_start(struct damp_channel *dc, struct damp_table_state *state)
{
  FIB_ITERATE_INIT(&state->walk, &dc->c->c.table->fib);
}

/* Visits the routes to the next few networks. Returns whether there are more. */
int
damp_table_walk_step(struct damp_channel *dc, struct damp_table_state *state, uint nets,
		     void (*visit)(struct damp_channel *, const rte *))
{
  FIB_ITERATE_START(&dc->c->c.table->fib, &state->walk, net, n)
  {
    if (!nets--)
    {
      FIB_ITERATE_PUT(&state->walk);
      return 1;
    }

    for (const rte *r = n->routes; r; r = r->next)
      visit(dc, r);
  }
  FIB_ITERATE_END;

  return 0;
}

void
damp_table_walk_abort(struct damp_channel *dc, struct damp_table_state *state)
{
  FIB_ITERATE_UNLINK(&state->walk, &dc->c->c.table->fib);
}
