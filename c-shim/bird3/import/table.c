/*
 *	BIRD -- Route flap damping: holding routes in BIRD 3's table
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * Everything here runs in the protocol's loop, which is all the locking that the
 * engine needs. Pruning and next hop updates run in the table's loop, and do not
 * come through rte_import().
 */

#include "proto/bgp/damping/shim.h"
#include "nest/mpls.h"

/* The layers of attributes below the one with the resolved next hop */
#define DAMP_UNRESOLVED BIT32_ALL(EALS_PREIMPORT, EALS_FILTERED)

void
damp_receive_begin(struct bgp_channel *c, ea_list **attrs)
{
  if (!c->c.damping)
    return;

  const eattr *a = *attrs ? bgp_find_attr(*attrs, BA_COMMUNITY) : NULL;
  const struct adata *rest = damp_receive(c->c.damping, !!*attrs, a);

  if (rest && rest->length)
    bgp_set_attr_ptr(attrs, BA_COMMUNITY, a->flags, rest);
  else if (rest)
    bgp_unset_attr(attrs, BA_COMMUNITY);
}

void
damp_table_import(struct rt_import_request *req, const net_addr *addr, net *n, rte *new, struct rte_src *src)
{
  /* The ROA aggregator imports with no channel */
  if (req->preimport != channel_preimport)
    return;

  struct damp_channel *dc = SKIP_BACK(struct channel, in_req, req)->damping;
  if (!dc)
    return;

  struct rte_storage *first = atomic_load_explicit(&n->routes, memory_order_acquire);
  const rte *old = first ? &first->rte : NULL;
  while (old && (old->src != src))
    old = damp_table_next(old);

  /* The table may have updated the next hop since damp_table_judge() made its copy */
  if ((dc->import.source == DAMP_REJUDGED) && old && !dc->c->c.proto->mpls_channel)
    new->attrs = old->attrs;

  /* Only pflags are written, which may change in the table */
  damp_import(dc, addr, new, (rte *) old);
}

int
damp_table_is_stale(const struct damp_channel *dc, const rte *r)
{
  return r->stale_cycle != dc->c->c.in_req.hook->stale_set;
}

int
damp_table_is_usable(const rte *r)
{
  return rte_is_reachable(r);
}

/* Drops what is not the neighbor's doing, such as the preference or a local MPLS label. */
static ea_list *
damp_bgp_attrs(ea_list *attrs)
{
  ea_list *flat = ea_normalize(attrs, 0);
  uint kept = 0;

  for (uint i = 0; i < flat->count; i++)
    if (!strncmp(ea_class_find(flat->attrs[i].id)->name, "bgp_", 4))
      flat->attrs[kept++] = flat->attrs[i];

  flat->count = kept;
  return flat;
}

int
damp_table_same_attrs(const rte *a, const rte *b)
{
  if (ea_strip_to(a->attrs, DAMP_UNRESOLVED) == ea_strip_to(b->attrs, DAMP_UNRESOLVED))
    return 1;

  /* An import table keeps what was received, whatever the filter made of it since */
  ea_list *received = ea_strip_to(a->attrs, BIT32_ALL(EALS_PREIMPORT));
  if (received && (received == ea_strip_to(b->attrs, BIT32_ALL(EALS_PREIMPORT))))
    return 1;

  return ea_same(damp_bgp_attrs(a->attrs), damp_bgp_attrs(b->attrs));
}

static void
damp_reimport(struct damp_channel *dc, rte *new)
{
  struct channel *c = &dc->c->c;
  struct mpls_fec *fec = NULL;

  /* A held route does not keep its local label allocated */
  if (c->proto->mpls_channel && (mpls_handle_rte(c->proto->mpls_channel, new->net, new, &fec) < 0))
    return rte_import(&c->in_req, new->net, NULL, new->src);

  rte_import(&c->in_req, new->net, new, new->src);

  if (fec)
    mpls_unlock_fec(fec);
}

/* Holds or releases the route, if its verdict has changed. */
void
damp_table_judge(struct damp_channel *dc, const struct damping_route *route)
{
  union damp_net u = damp_route_to_net(route, route->length);
  rte new = { .attrs = NULL };

  DAMP_TABLE_LOCKED(dc)
  {
    const rte *old = damp_route_find(dc, route);

    /* Importing would refresh a stale route. It is either announced again, or swept. */
    if (old && !damp_table_is_stale(dc, old) && (damp_should_hold(dc, route, old) != rte_is_damped(old)))
      new = (rte) {
	.attrs = ea_ref_tmp(old->attrs),
	.net = &u.n,
	.src = old->src,
	.pflags = old->pflags & DAMP_POLICY_MASK,
      };
  }

  /* Only this loop removes a fresh route of ours, so it still holds its source */
  if (new.attrs)
    TMP_SAVED
      damp_reimport(dc, &new);
}

/* RT_EXPORT_WALK tests an assignment */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wparentheses"

/* The first feed shows what became of each prefix between the hold and the subscription. */
static void
damp_table_watch_event(void *data)
{
  struct damp_channel *dc = data;

  RT_EXPORT_WALK(&dc->import.table.watch, u)
  {
    if (u->kind == RT_EXPORT_STOP)
      return;

    const rte *best = (u->kind == RT_EXPORT_FEED) ? &u->feed->block[0] : u->update->new;
    const rte *any = best ?: u->update->old;

    if (!rte_is_valid(best) || (best->flags & REF_OBSOLETE) || !damp_table_is_usable(best))
      damp_prefix_lost(dc, any->net);

    MAYBE_DEFER_TASK(proto_work_list(dc->c->c.proto), &dc->import.table.watch_event,
	"%s.%s damping guard", dc->c->c.proto->name, dc->c->c.name);
  }
}

#pragma GCC diagnostic pop

void
damp_table_watch(struct damp_channel *dc, int wanted)
{
  struct channel *c = &dc->c->c;
  struct rt_export_request *watch = &dc->import.table.watch;
  int subscribed = rt_export_get_state(watch) != TES_DOWN;

  if (wanted && !subscribed)
  {
    dc->import.table.watch_event = (event) { .hook = damp_table_watch_event, .data = dc };
    *watch = (struct rt_export_request) {
      .name = mb_sprintf(c->proto->pool, "%s.%s.damping", c->proto->name, c->name),
      .r = { .target = proto_work_list(c->proto), .event = &dc->import.table.watch_event },
      .pool = c->proto->pool,
    };
    rt_export_subscribe(c->table, best, watch);
  }
  else if (!wanted && subscribed)
  {
    rt_export_unsubscribe(best, watch);
    ev_postpone(&dc->import.table.watch_event);
    mb_free(watch->name);
  }
}
