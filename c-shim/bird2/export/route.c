/*
 *	BIRD -- Export damping: BIRD 2's routes and feeds
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

int
damp_export_is_feeding(const struct channel *c)
{
  return c->export_state == ES_FEEDING;
}

/* The nest does not say, so a change that comes during a feed counts as part of it. */
int
damp_export_is_feed(const struct channel *c)
{
  return damp_export_is_feeding(c);
}

/* The route as the table has it, and so as route selection saw it. */
rte
damp_export_unfiltered(const rte *r)
{
  return *(rte_find(r->net, r->src) ?: r);
}

/* As the nest's rte_better(), which is static. */
int
damp_export_prefers(rte *new, const rte *old)
{
  const struct proto *p = new->src->proto;
  rte other = *old;

  if (new->attrs->pref != old->attrs->pref)
    return new->attrs->pref > old->attrs->pref;

  if (p->proto != old->src->proto->proto)
    return p->proto > old->src->proto->proto;

  return p->rte_better && p->rte_better(new, &other);
}

static ea_list *
damp_flatten(ea_list *attrs)
{
  ea_list *flat = tmp_alloc(ea_scan(attrs));
  ea_merge(attrs, flat);
  ea_sort(flat);
  return flat;
}

/* The attributes that a route was sent with, if the filter still does the same; NULL if it rejects it now. */
ea_list *
damp_export_repeat(struct bgp_channel *c, const rte *old)
{
  /* The filter then makes a copy of its own before any change */
  rte copy = *old, *filtered = &copy;
  copy.flags |= REF_COW;

  ea_list *attrs = NULL;
  if (f_run(c->c.out_filter, &filtered, tmp_linpool, FF_SILENT) == F_ACCEPT)
  {
    /* As on the way through the export table, which forgets what the filter set */
    if (c->c.out_table && !rta_is_cached(filtered->attrs))
      filtered->attrs->eattrs = damp_flatten(filtered->attrs->eattrs);

    attrs = bgp_advertised_attrs(c, filtered);
  }

  if (filtered != &copy)
    rte_free(filtered);

  return attrs;
}

/* A NULL value removes the attribute. */
ea_list *
damp_attrs_set(ea_list *attrs, uint code, uint flags, const struct adata *value)
{
  if (value)
    bgp_set_attr_ptr(&attrs, tmp_linpool, code, flags, value);
  else
    ea_unset_attr(&attrs, tmp_linpool, 0, EA_CODE(PROTOCOL_BGP, code));

  return damp_flatten(attrs);
}

struct damp_update
damp_update_new(struct bgp_channel *c UNUSED, const struct damp_change *change)
{
  /* Only as a way into the attribute cache, where equal lists are shared */
  rta holder = { .eattrs = change->attrs };
  return (struct damp_update) { rta_lookup(&holder) };
}

void
damp_update_free(struct bgp_channel *c UNUSED, struct damp_update *u)
{
  rta_free(u->attrs);
}

void
damp_update_send(struct bgp_channel *c, const struct damp_kept *k)
{
  union damp_net u = damp_route_to_net(&k->route, k->route.length);
  bgp_queue_update(c, &u.n, k->route.path_id, k->update.attrs->eattrs);
}

void
damp_update_absorbed(struct bgp_channel *c UNUSED, const struct damp_change *change UNUSED)
{
}
