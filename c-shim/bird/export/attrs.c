/*
 *	BIRD -- Export damping: reading and editing the attributes to be sent
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/* All lists here are flat, as bgp_export_attrs() leaves them. Results are in temporary memory. */

#include "proto/bgp/damping/shim.h"

#define DAMP_OPTIONAL_TRANSITIVE (BAF_OPTIONAL | BAF_TRANSITIVE)

#define DAMP_HEADER_SIZE 4		/* Of an attribute, at most */

static inline uint
damp_attr_size(const eattr *a)
{
  return (a->type & EAF_EMBEDDED) ? sizeof(u32) : a->u.ptr->length;
}

/* Whether the route is sure to fit into an UPDATE, even with a tag or an aggregate added. */
int
damp_attrs_have_room(const ea_list *attrs)
{
  size_t size = 0;
  for (uint i = 0; i < attrs->count; i++)
    size += DAMP_HEADER_SIZE + damp_attr_size(&attrs->attrs[i]);

  return size <= DAMP_SAFE_SIZE;
}

/* Only a neighbor without 4-byte AS numbers is sent AS4_PATH, and then that is the true one. */
const struct adata *
damp_attrs_path(ea_list *attrs)
{
  return (bgp_find_attr(attrs, BA_AS4_PATH) ?: bgp_find_attr(attrs, BA_AS_PATH))->u.ptr;
}

/* As bgp_update_next_hop_ip() sets it. Neither address changes while the channel is up. */
static inline int
damp_is_own_next_hop(const struct bgp_channel *c, const struct adata *next_hop)
{
  const ip_addr *addresses = (const ip_addr *) next_hop->data;

  return (next_hop->length >= sizeof(ip_addr)) && ipa_equal(addresses[0], c->next_hop_addr) &&
    ipa_equal((next_hop->length == 2 * sizeof(ip_addr)) ? addresses[1] : IPA_NONE, c->link_addr);
}

/* Fails where damp_attrs_have_room() does. */
int
damp_attrs_describe(const struct bgp_channel *c, const ea_list *attrs, struct damp_description *d)
{
  size_t total = 0;

  if (attrs->count > ARRAY_SIZE(d->attributes))
    return 0;

  for (uint i = 0; i < attrs->count; i++)
  {
    const eattr *a = &attrs->attrs[i];
    uint size = damp_attr_size(a);

    d->numbers[i] = a->u.data;
    const void *data = (a->type & EAF_EMBEDDED) ? (const void *) &d->numbers[i] : a->u.ptr->data;
    uint code = DAMP_ATTR_CODE(a);
    total += DAMP_HEADER_SIZE + size;

    /* Our own address differs from link to link. Leave it out, so that neighbors can share their entries. */
    if ((code == BA_NEXT_HOP) && damp_is_own_next_hop(c, a->u.ptr))
      size = 0;

    d->attributes[i] = (struct damping_attribute) { data, size, code };
  }

  d->route = (struct damping_outgoing) { .attributes = d->attributes, .count = attrs->count, .host_order = 1 };
  return total <= DAMP_SAFE_SIZE;
}

/* Adds or removes a community. */
ea_list *
damp_attrs_mark(ea_list *attrs, u32 community, int present)
{
  const eattr *a = bgp_find_attr(attrs, BA_COMMUNITY);
  const struct adata *set = a ? a->u.ptr : &null_adata;

  if (int_set_contains(set, community) == present)
    return attrs;

  set = present ?
    int_set_sort(tmp_linpool, int_set_add(tmp_linpool, set, community)) :
    int_set_del(tmp_linpool, set, community);

  return damp_attrs_set(attrs, BA_COMMUNITY, a ? a->flags : DAMP_OPTIONAL_TRANSITIVE, set->length ? set : NULL);
}

ea_list *
damp_attrs_rewrite(const struct bgp_proto *p, ea_list *attrs, const struct damping_rewrite *rewrite)
{
  struct adata *path = lp_alloc_adata(tmp_linpool, rewrite->path.size);
  memcpy(path->data, rewrite->path.data, rewrite->path.size);

  struct adata *aggregator = lp_alloc_adata(tmp_linpool, 8);
  put_u32(aggregator->data, p->public_as);
  put_u32(aggregator->data + 4, p->local_id);

  /* RFC 6793, section 4.2.2 */
  int old_path = !p->as4_session && as_path_contains_as4(path);
  int old_aggregator = !p->as4_session && aggregator_contains_as4(aggregator);

  attrs = damp_attrs_set(attrs, BA_AS_PATH, BAF_TRANSITIVE, old_path ? as_path_to_old(tmp_linpool, path) : path);
  attrs = damp_attrs_set(attrs, BA_AS4_PATH, DAMP_OPTIONAL_TRANSITIVE, old_path ? path : NULL);
  attrs = damp_attrs_set(attrs, BA_AGGREGATOR, DAMP_OPTIONAL_TRANSITIVE,
			 old_aggregator ? aggregator_to_old(tmp_linpool, aggregator) : aggregator);
  attrs = damp_attrs_set(attrs, BA_AS4_AGGREGATOR, DAMP_OPTIONAL_TRANSITIVE, old_aggregator ? aggregator : NULL);

  return rewrite->community ? damp_attrs_mark(attrs, rewrite->community, 1) : attrs;
}
