/*
 *	BIRD -- Export damping: BIRD 3's routes and feeds
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/* Everything here runs in the protocol's loop, with neither the table nor the TX queue locked. */

#include "proto/bgp/damping/shim.h"

int
damp_export_is_feeding(const struct channel *c)
{
  enum rt_export_state state = rt_export_get_state((struct rt_export_request *) &c->out_req);
  return (state == TES_FEEDING) || (state == TES_PARTIAL);
}

int
damp_export_is_feed(const struct channel *c)
{
  return c->out_req.cur && (c->out_req.cur->kind == RT_EXPORT_FEED);
}

/* The route as the table has it, and so as route selection saw it. */
rte
damp_export_unfiltered(const rte *r)
{
  rte unfiltered = *r;
  while (!unfiltered.attrs->stored && unfiltered.attrs->next)
    unfiltered.attrs = unfiltered.attrs->next;

  return unfiltered;
}

/* As the nest's rte_better(), which is static. */
int
damp_export_prefers(rte *new, const rte *old)
{
  const struct rte_owner_class *class = new->src->owner->class;

  if (rt_get_preference(new) != rt_get_preference(old))
    return rt_get_preference(new) > rt_get_preference(old);

  if (class != old->src->owner->class)
    return class > old->src->owner->class;

  return class->rte_better && class->rte_better(new, old);
}

/* The attributes that a route was sent with, if the filter still does the same; NULL if it rejects it now. */
ea_list *
damp_export_repeat(struct bgp_channel *c, const rte *old)
{
  rte filtered = *old;
  return (f_run(c->c.out_filter, &filtered, FF_SILENT) == F_ACCEPT) ? bgp_advertised_attrs(c, &filtered) : NULL;
}

/* A NULL value removes the attribute. */
ea_list *
damp_attrs_set(ea_list *attrs, uint code, uint flags, const struct adata *value)
{
  if (value)
    bgp_set_attr_ptr(&attrs, code, flags, value);
  else
    bgp_unset_attr(&attrs, code);

  return ea_normalize(attrs, 0);
}

struct damp_update
damp_update_new(struct bgp_channel *c, const struct damp_change *change)
{
  struct damp_update u = { ea_lookup(change->attrs, 0, EALS_CUSTOM), NET_TO_INDEX(change->net), change->new->src };

  net_lock_index(c->c.table->netindex, u.net);
  rt_lock_source(u.src);
  return u;
}

void
damp_update_free(struct bgp_channel *c, struct damp_update *u)
{
  ea_free(u->attrs);
  net_unlock_index(c->c.table->netindex, u->net);
  rt_unlock_source(u->src);
}

void
damp_update_send(struct bgp_channel *c, const struct damp_kept *k)
{
  bgp_queue_update(c, k->update.net, k->update.src, k->update.attrs);
}

/* The export table holds the old route's source, and its protocol cannot restart until that is let go. */
void
damp_update_absorbed(struct bgp_channel *c, const struct damp_change *change)
{
  if (change->new && change->old && (change->new->src != change->old->src))
    bgp_exchange_src(c, NET_TO_INDEX(change->net), change->new->src);
}
