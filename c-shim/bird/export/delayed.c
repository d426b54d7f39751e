/*
 *	BIRD -- Export damping: the updates that wait
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

#define DELAYED_KEY(d)		d->net, damp_delayed_path_id(d)
#define DELAYED_NEXT(d)		d->next
#define DELAYED_EQ(n1,i1,n2,i2)	(i1 == i2) && net_equal(n1, n2)
#define DELAYED_FN(n,i)		damp_hash(n, i)

#define DELAYED_REHASH		damp_delayed_rehash
#define DELAYED_PARAMS		/8, *1, 1, 1, 6, 24

HASH_DEFINE_REHASH_FN(DELAYED, struct damp_delayed)

static uint
damp_delayed_size(const net_addr *n, int has_advertised)
{
  return sizeof(struct damp_delayed) + BIRD_ALIGN(n->length, sizeof(u64)) + has_advertised * sizeof(struct damp_advertised);
}

struct damp_delayed *
damp_delayed_find(struct damp_channel *dc, const net_addr *n, u32 path_id)
{
  return dc->export.delayed.count ? HASH_FIND(dc->export.delayed, DELAYED, n, path_id) : NULL;
}

struct damp_delayed *
damp_delayed_find_route(struct damp_channel *dc, const struct damping_route *route)
{
  union damp_net u = damp_route_to_net(route, route->length);
  return damp_delayed_find(dc, &u.n, route->path_id);
}

static damp_shared_attrs *
damp_delayed_attrs(struct damp_export *e, ea_list *attrs)
{
  if (e->final.result && (DAMP_SHARED_EATTRS(e->final.result) == attrs))
    return DAMP_SHARED_REF(e->final.result);

  if (!e->last_attrs || !ea_same(DAMP_SHARED_EATTRS(e->last_attrs), attrs))
  {
    DAMP_SHARED_FREE(e->last_attrs);
    e->last_attrs = damp_attrs_share(attrs);
  }

  return DAMP_SHARED_REF(e->last_attrs);
}

static struct damp_delayed *
damp_delayed_new(struct damp_channel *dc, const struct damp_change *change)
{
  struct damp_export *e = &dc->export;
  int tags = !!e->preference_community;
  uint size = damp_delayed_size(change->net, tags);

  if (!e->delayed.data)
    HASH_INIT(e->delayed, dc->c->pool, 6);

  if (!e->delayed_slabs[tags])
    e->delayed_slabs[tags] = sl_new(dc->c->pool, size);

  struct damp_delayed *d = sl_alloc(e->delayed_slabs[tags]);
  *d = (struct damp_delayed) { .source = change->new->src->global_id, .add_path = dc->c->add_path_tx, .has_advertised = tags };
  e->delayed_bytes += size;
  net_copy(d->net, change->net);
  DAMP_SOURCE_LOCK(change->new->src);

  HASH_INSERT2(e->delayed, DELAYED, dc->c->pool, d);
  return d;
}

/* Stores the new route, in place of any that was delayed before. */
struct damp_delayed *
damp_delayed_store(struct damp_channel *dc, const struct damp_change *change)
{
  struct damp_delayed *d = change->delayed ?: damp_delayed_new(dc, change);

  /* The source changes only without ADD-PATH, where it is not part of the hash key */
  if (d->source != change->new->src->global_id)
  {
    DAMP_SOURCE_UNLOCK(d->source);
    DAMP_SOURCE_LOCK(change->new->src);
    d->source = change->new->src->global_id;
  }

  DAMP_SHARED_FREE(d->attrs);
  d->attrs = damp_delayed_attrs(&dc->export, change->attrs);
  d->cleared = 0;
  return d;
}

static void
damp_delayed_free(struct damp_export *e, struct damp_delayed *d)
{
  e->delayed_bytes -= damp_delayed_size(d->net, d->has_advertised);
  DAMP_SHARED_FREE(d->attrs);
  DAMP_SOURCE_UNLOCK(d->source);
  sl_free(d);
}

/* Leaves the rest of the hash as it is, so that a walk may go on. Call damp_delayed_trim() afterwards. */
void
damp_delayed_drop(struct damp_channel *dc, struct damp_delayed *d)
{
  HASH_REMOVE(dc->export.delayed, DELAYED, d);
  damp_delayed_free(&dc->export, d);
}

void
damp_delayed_send(struct damp_channel *dc, struct damp_delayed *d)
{
  damp_update_send(dc->c, d);
  damp_delayed_drop(dc, d);
}

void
damp_delayed_drop_all(struct damp_channel *dc)
{
  struct damp_export *e = &dc->export;

  e->sweeping = e->flushing = 0;

  if (!e->delayed.data)
    return;

  HASH_WALK_DELSAFE(e->delayed, next, d)
    damp_delayed_free(e, d);
  HASH_WALK_DELSAFE_END;

  HASH_FREE(e->delayed);
  rfree(e->delayed_slabs[0]);
  rfree(e->delayed_slabs[1]);
  DAMP_SHARED_FREE(e->last_attrs);
  e->delayed_slabs[0] = e->delayed_slabs[1] = NULL;
  e->last_attrs = NULL;
}

/* Gives back the memory of dropped routes. */
void
damp_delayed_trim(struct damp_channel *dc)
{
  if (dc->export.delayed.count)
    HASH_MAY_RESIZE_DOWN(dc->export.delayed, DELAYED, dc->c->pool);
  else
    damp_delayed_drop_all(dc);
}

/*
 * Returns the chain at *position and moves that on, to 0 after the last. Chains
 * are in the order of their hash values, so a walk misses nothing when the hash
 * is resized. There must be a delayed update.
 */
struct damp_delayed *
damp_delayed_next_chain(struct damp_channel *dc, u32 *position)
{
  uint shift = 32 - dc->export.delayed.order;
  u32 chain = *position >> shift;

  *position = (chain + 1) << shift;
  return dc->export.delayed.data[chain];
}

/* Their attributes are counted with those of the tables. */
size_t
damp_delayed_memory(const struct damp_channel *dc)
{
  const struct damp_export *e = &dc->export;

  return e->delayed.data ? e->delayed_bytes + HASH_SIZE(e->delayed) * sizeof *e->delayed.data : 0;
}
