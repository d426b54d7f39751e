/*
 *	BIRD -- Export damping: the updates that wait
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

#define KEPT_KEY(k)		k->net, damp_kept_path_id(k)
#define KEPT_NEXT(k)		k->next
#define KEPT_EQ(n1,i1,n2,i2)	(i1 == i2) && net_equal(n1, n2)
#define KEPT_FN(n,i)		damp_kept_hash(n, i)

#define KEPT_REHASH		damp_kept_rehash
#define KEPT_PARAMS		/8, *1, 1, 1, 6, 24

#define DAMP_NET_WORDS		(sizeof(union damp_net) / sizeof(u32))

/* Secret, since neighbors choose the prefixes: a factor for each word, and one for the path ID */
static u64 damp_hash_key[DAMP_NET_WORDS + 1];

/* Called from the main thread, before any route is kept. */
void
damp_kept_init(void)
{
  if (!damp_hash_key[0])
    random_bytes(damp_hash_key, sizeof damp_hash_key);
}

static inline u32
damp_kept_hash(const net_addr *n, u32 path_id)
{
  const u32 *words = (const u32 *) n;
  u64 sum = damp_hash_key[DAMP_NET_WORDS] * path_id;

  for (uint i = 0; i < n->length / sizeof *words; i++)
    sum += damp_hash_key[i] * words[i];

  /* The sums of consecutive prefixes are evenly spaced, and would bunch under some keys */
  return ((sum ^ (sum >> 32)) * 0x9e3779b97f4a7c15) >> 32;
}

HASH_DEFINE_REHASH_FN(KEPT, struct damp_kept)

static uint
damp_kept_size(const struct damp_channel *dc)
{
  return sizeof(struct damp_kept) + net_addr_length[dc->c->c.net_type];
}

struct damp_kept *
damp_kept_find(struct damp_channel *dc, const net_addr *n, u32 path_id)
{
  return dc->export.kept.count ? HASH_FIND(dc->export.kept, KEPT, n, path_id) : NULL;
}

struct damp_kept *
damp_kept_find_route(struct damp_channel *dc, const struct damping_route *route)
{
  union damp_net u = damp_route_to_net(route, route->length);
  return damp_kept_find(dc, &u.n, route->path_id);
}

static damp_shared_attrs *
damp_kept_attrs(struct damp_export *e, ea_list *attrs)
{
  if (!e->last_attrs || !ea_same(DAMP_SHARED_EATTRS(e->last_attrs), attrs))
  {
    DAMP_SHARED_FREE(e->last_attrs);
    e->last_attrs = damp_attrs_share(attrs);
  }

  return DAMP_SHARED_REF(e->last_attrs);
}

static struct damp_kept *
damp_kept_new(struct damp_channel *dc, const struct damp_change *change)
{
  struct damp_export *e = &dc->export;

  if (!e->kept.data)
  {
    e->kept_slab = sl_new(dc->c->pool, damp_kept_size(dc));
    HASH_INIT(e->kept, dc->c->pool, 6);
  }

  struct damp_kept *k = sl_alloc(e->kept_slab);
  *k = (struct damp_kept) { .source = change->new->src->global_id, .add_path = dc->c->add_path_tx };
  net_copy(k->net, change->net);
  DAMP_SOURCE_LOCK(change->new->src);

  HASH_INSERT2(e->kept, KEPT, dc->c->pool, k);
  return k;
}

/* Keeps the new route, in place of any that was kept before. */
struct damp_kept *
damp_kept_store(struct damp_channel *dc, const struct damp_change *change)
{
  struct damp_kept *k = change->kept ?: damp_kept_new(dc, change);

  /* Never with ADD-PATH, so the key stays */
  if (k->source != change->new->src->global_id)
  {
    DAMP_SOURCE_UNLOCK(k->source);
    DAMP_SOURCE_LOCK(change->new->src);
    k->source = change->new->src->global_id;
  }

  DAMP_SHARED_FREE(k->attrs);
  k->attrs = damp_kept_attrs(&dc->export, change->attrs);
  k->cleared = 0;
  return k;
}

static void
damp_kept_free(struct damp_kept *k)
{
  DAMP_SHARED_FREE(k->attrs);
  DAMP_SOURCE_UNLOCK(k->source);
  sl_free(k);
}

/* Leaves the rest of the hash as it is, so that a walk may go on. Call damp_kept_trim() afterwards. */
void
damp_kept_drop(struct damp_channel *dc, struct damp_kept *k)
{
  HASH_REMOVE(dc->export.kept, KEPT, k);
  damp_kept_free(k);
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

  e->sweeping = e->flushing = 0;

  if (!e->kept.data)
    return;

  HASH_WALK_DELSAFE(e->kept, next, k)
    damp_kept_free(k);
  HASH_WALK_DELSAFE_END;

  HASH_FREE(e->kept);
  rfree(e->kept_slab);
  DAMP_SHARED_FREE(e->last_attrs);
  e->kept_slab = NULL;
  e->last_attrs = NULL;
}

/* Gives back the memory of dropped routes. */
void
damp_kept_trim(struct damp_channel *dc)
{
  if (dc->export.kept.count)
    HASH_MAY_RESIZE_DOWN(dc->export.kept, KEPT, dc->c->pool);
  else
    damp_kept_drop_all(dc);
}

/*
 * Returns the chain at *position and moves that on, to 0 after the last. Chains
 * are in the order of their hash values, so a walk misses nothing when the hash
 * is resized. There must be a kept route.
 */
struct damp_kept *
damp_kept_next_chain(struct damp_channel *dc, u32 *position)
{
  uint shift = 32 - dc->export.kept.order;
  u32 chain = *position >> shift;

  *position = (chain + 1) << shift;
  return dc->export.kept.data[chain];
}

/* Their attributes are counted with those of the tables. */
size_t
damp_kept_memory(const struct damp_channel *dc)
{
  const struct damp_export *e = &dc->export;

  return e->kept.data ? (size_t) e->kept.count * damp_kept_size(dc) + HASH_SIZE(e->kept) * sizeof *e->kept.data : 0;
}
