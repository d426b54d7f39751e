/*
 *	BIRD -- Route flap damping: holding routes in BIRD 2's table
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

/* Channels that hold routes on condition that their prefixes stay reachable */
static list damp_watchers;

void
damp_receive_begin(struct bgp_channel *c, rta *attrs)
{
  if (!c->c.damping)
    return;

  const eattr *a = attrs ? bgp_find_attr(attrs->eattrs, BA_COMMUNITY) : NULL;
  const struct adata *rest = damp_receive(c->c.damping, !!attrs, a);

  /* bgp_unset_attr() of 2.0.12 leaves out EA_CODE(), and so unsets nothing */
  if (rest && rest->length)
    bgp_set_attr_ptr(&attrs->eattrs, tmp_linpool, BA_COMMUNITY, a->flags, rest);
  else if (rest)
    ea_unset_attr(&attrs->eattrs, tmp_linpool, 0, EA_CODE(PROTOCOL_BGP, BA_COMMUNITY));
}

void
damp_table_import(struct channel *c, net *n, rte *new, struct rte_src *src)
{
  struct damp_channel *dc = c->damping;
  if (!dc)
    return;

  rte *old = n->routes;
  while (old && (old->src != src))
    old = old->next;

  damp_import(dc, n->n.addr, new, old);

  /* The route that it yields to may go before our event runs */
  if (rte_is_damped(new) && (dc->features & DAMPING_KEEPS_REACHABLE))
    damp_table_watch(dc, 1);
}

int
damp_table_is_stale(const struct damp_channel *dc UNUSED, const rte *r)
{
  return r->flags & (REF_STALE | REF_DISCARD);
}

int
damp_table_is_usable(const rte *r)
{
  return r->attrs->dest == RTD_UNICAST;
}

/* The rest of a rta, such as the resolved next hop, is not the neighbor's doing. */
int
damp_table_same_attrs(const rte *a, const rte *b)
{
  return ea_same(a->attrs->eattrs, b->attrs->eattrs);
}

/* Holds or releases the route, if its verdict has changed. */
void
damp_table_judge(struct damp_channel *dc, const struct damping_route *route)
{
  rte *old = (rte *) damp_route_find(dc, route);

  /* Importing would refresh a stale route. It is either announced again, or swept. */
  if (!old || damp_table_is_stale(dc, old) || (damp_should_hold(dc, route, old) == rte_is_damped(old)))
    return;

  rte *new = rte_do_cow(old);
  new->flags = REF_COW;
  new->pflags &= DAMP_POLICY_MASK;
  rte_reinsert(new);
}

void
damp_table_watch(struct damp_channel *dc, int wanted)
{
  if (!damp_watchers.head)
    init_list(&damp_watchers);

  if (wanted && !dc->import.table.watcher.next)
    add_tail(&damp_watchers, &dc->import.table.watcher);
  else if (!wanted && dc->import.table.watcher.next)
    rem_node(&dc->import.table.watcher);
}

/*
 * Called before a change of the best route is announced. Our event then runs
 * ahead of those that send updates, and the withdrawal is replaced unsent.
 */
void
damp_table_changed(rtable *table, net *n, rte *new_best)
{
  struct damp_channel *dc;
  node *nn;

  if (!damp_watchers.head || (new_best && damp_table_is_usable(new_best)))
    return;

  WALK_LIST2(dc, nn, damp_watchers, import.table.watcher)
    if (dc->c->c.table == table)
      damp_prefix_lost(dc, n->n.addr);
}

/* For `show route for ... filtered': the longest match, if net_route() would pass over it. */
net *
damp_net_route(rtable *table, const net_addr *addr)
{
  if (!damp_is_damped_type(addr->type) || (addr->type != table->addr_type))
    return NULL;

  struct damping_route route = damp_route_from_net(addr, 0);

  for (int pxlen = addr->pxlen; pxlen >= 0; pxlen--)
  {
    union damp_net u = damp_route_to_net(&route, pxlen);
    net *n = net_find(table, &u.n);

    for (const rte *r = n ? n->routes : NULL; r; r = r->next)
      if (damp_is_accepted(r))
	return n;
  }

  return NULL;
}
