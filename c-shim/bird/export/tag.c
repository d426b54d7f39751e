/*
 *	BIRD -- Export damping: the relative preference tag
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * Duan et al., section 4.1: a route is tagged if it is better than the one last
 * advertised. If that one has been withdrawn, being as good is enough: Mao et al.
 * count such a return as a flap, and an untagged one would be taken for worse.
 *
 * A refresh must repeat the tag as it was, so we note which routes have none.
 * A first announcement is always tagged, and so needs no note.
 */

#include "proto/bgp/damping/shim.h"

void
damp_tag_reset(struct damp_channel *dc)
{
  struct damp_export *e = &dc->export;

  if (e->untagged.data)
    bmap_free(&e->untagged);

  damping_ranks_free(e->ranks);
  e->ranks = NULL;
}

/* A community of 0 turns tagging off. */
void
damp_tag_configure(struct damp_channel *dc, u32 community)
{
  if (community == dc->export.preference_community)
    return;

  dc->export.preference_community = community;

  if (!community)
    damp_tag_reset(dc);

  damp_export_resend(&dc->c->c);

  if (dc->c->c.channel_state == CS_UP)
    damp_export_refeed(&dc->c->c);
}

/* Removes the tag of an earlier hop, so that what the pacer compares is the route alone. */
ea_list *
damp_tag_strip(const struct damp_export *e, ea_list *attrs)
{
  return (attrs && e->preference_community) ? damp_attrs_mark(attrs, e->preference_community, 0) : attrs;
}

static void
damp_tag_note(struct damp_channel *dc, const rte *r, int tagged)
{
  struct bmap *untagged = &dc->export.untagged;

  if (!tagged && !untagged->data)
    bmap_init(untagged, dc->c->pool, 1024);

  (tagged ? bmap_clear : bmap_set)(untagged, r->id);
}

/* The first steps of route selection as one number, for comparing with a route that is gone. */
static u64
damp_rank(const struct damp_channel *dc, const rte *r)
{
  const struct bgp_proto *p = (void *) dc->c->c.proto;
  const eattr *local_pref = bgp_find_attr(DAMP_EATTRS(r), BA_LOCAL_PREF);
  const eattr *path = bgp_find_attr(DAMP_EATTRS(r), BA_AS_PATH);

  return (u64) MIN(DAMP_PREFERENCE(r), 0xffff) << 48 |
    (u64) (local_pref ? local_pref->u.data : p->cf->default_local_pref) << 16 |
    (0xfffe - (path ? as_path_getlen(path->u.ptr) : 0));
}

static int
damp_was_tagged(struct damp_channel *dc, const rte *old)
{
  return !bmap_test(&dc->export.untagged, old->id);
}

/* What the neighbor has before the change */
static struct damp_advertised
damp_advertised(struct damp_channel *dc, const struct damp_change *change)
{
  if (change->delayed)
    return change->delayed->has_advertised ? *damp_delayed_advertised(change->delayed) : (struct damp_advertised) { 0, 0 };

  if (change->old)
    return (struct damp_advertised) { damp_rank(dc, change->old), damp_was_tagged(dc, change->old) };

  return (struct damp_advertised) { 0, 1 };
}

static int
damp_deserves_tag(struct damp_channel *dc, const struct damp_change *change, rte *unfiltered)
{
  /* Add one to the rank, so that a route as good as the withdrawn one counts as better */
  if (!change->neighbor_has_route)
    return !dc->export.ranks || damping_ranks_is_better(dc->export.ranks, &change->route, damp_rank(dc, unfiltered) + 1);

  if (damp_export_is_unchanged(change))
    return damp_was_tagged(dc, change->old);

  if (change->delayed)
    return damp_rank(dc, unfiltered) > damp_advertised(dc, change).rank;

  return damp_export_prefers(unfiltered, change->old);
}

static void
damp_tag_withdrawn(struct damp_channel *dc, const struct damp_change *change, u64 rank)
{
  struct damp_export *e = &dc->export;

  if (!e->ranks)
    e->ranks = damping_ranks_new();

  damping_ranks_withdrawn(e->ranks, damp_now(), &change->route, rank);
  e->ranks_deadline = 0;
  damp_work_schedule(dc);
}

/* Tags change->attrs if the route deserves it. Returns what the neighbor has once the verdict is carried out. */
struct damp_advertised
damp_tag_update(struct damp_channel *dc, struct damp_change *change, uint verdict)
{
  struct damp_advertised advertised = damp_advertised(dc, change);

  if (!change->attrs && change->neighbor_has_route)
    damp_tag_withdrawn(dc, change, advertised.rank);

  if (!change->attrs)
    return advertised;

  rte unfiltered = damp_export_unfiltered(change->new);
  int tagged = damp_deserves_tag(dc, change, &unfiltered);

  if (tagged && damp_attrs_have_room(change->attrs))
    change->attrs = damp_attrs_mark(change->attrs, dc->export.preference_community, 1);

  if (verdict == DAMPING_REWRITE)
    advertised = (struct damp_advertised) { damp_rank(dc, &unfiltered), tagged };

  damp_tag_note(dc, change->new, (verdict == DAMPING_SKIP) ? advertised.tagged : tagged);
  return advertised;
}
