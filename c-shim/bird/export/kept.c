/*
 *	BIRD -- Export damping: the updates that wait
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

#define KEPT_KEY(k)		&k->route
#define KEPT_NEXT(k)		k->next
#define KEPT_EQ(a,b)		damp_same_route(a, b)
#define KEPT_FN(route)		damp_route_hash(route)

#define KEPT_REHASH		damp_kept_rehash
#define KEPT_PARAMS		/8, *2, 1, 1, 6, 24

static int
damp_same_route(const struct damping_route *a, const struct damping_route *b)
{
  return (a->length == b->length) && (a->path_id == b->path_id) &&
    (a->distinguisher == b->distinguisher) && !memcmp(a->address, b->address, sizeof a->address);
}

/* As for BGP's queue of prefixes, which these routes would otherwise be in */
static u32
damp_route_hash(const struct damping_route *route)
{
  union damp_net u = damp_route_to_net(route, route->length);
  return u32_hash(net_hash(&u.n) ^ u32_hash(route->path_id));
}

HASH_DEFINE_REHASH_FN(KEPT, struct damp_kept)

struct damp_kept *
damp_kept_find(struct damp_channel *dc, const struct damping_route *route)
{
  return dc->export.index.count ? HASH_FIND(dc->export.index, KEPT, route) : NULL;
}

/* Keeps the new route, in place of any that was kept before. */
struct damp_kept *
damp_kept_store(struct damp_channel *dc, const struct damp_change *change)
{
  struct damp_export *e = &dc->export;
  struct damp_update update = damp_update_new(dc->c, change);
  struct damp_kept *k = change->kept;

  if (k)
  {
    damp_update_free(dc->c, &k->update);
    k->update = update;
    k->cleared = 0;
    return k;
  }

  if (!e->index.count)
  {
    init_list(&e->kept);
    HASH_INIT(e->index, dc->c->pool, 6);
  }

  k = xmalloc(sizeof *k);
  *k = (struct damp_kept) { .route = change->route, .update = update };
  add_tail(&e->kept, &k->n);
  HASH_INSERT2(e->index, KEPT, dc->c->pool, k);
  return k;
}

static void
damp_kept_free(struct damp_channel *dc, struct damp_kept *k)
{
  rem_node(&k->n);
  damp_update_free(dc->c, &k->update);
  xfree(k);
}

void
damp_kept_drop(struct damp_channel *dc, struct damp_kept *k)
{
  struct damp_export *e = &dc->export;

  HASH_REMOVE2(e->index, KEPT, dc->c->pool, k);
  damp_kept_free(dc, k);

  if (!e->index.count)
    damp_kept_drop_all(dc);
}

void
damp_kept_send(struct damp_channel *dc, struct damp_kept *k)
{
  damp_update_send(dc->c, k);
  damp_kept_drop(dc, k);
}

void
damp_kept_drop_all(struct damp_channel *dc)
{
  struct damp_export *e = &dc->export;
  struct damp_kept *k;

  if (!e->index.data)
    return;

  WALK_LIST_FIRST(k, e->kept)
    damp_kept_free(dc, k);

  HASH_FREE(e->index);
  e->unswept = e->flushing = 0;
}
