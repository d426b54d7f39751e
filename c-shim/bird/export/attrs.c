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

static inline struct damping_bytes
damp_attr_value(const eattr *a)
{
  return (a->type & EAF_EMBEDDED) ?
    (struct damping_bytes) { (const byte *) &a->u.data, sizeof a->u.data } :
    (struct damping_bytes) { a->u.ptr->data, a->u.ptr->length };
}

/* Whether the route is sure to fit into an UPDATE, even with a tag or an aggregate added. */
int
damp_attrs_have_room(const ea_list *attrs)
{
  size_t size = 0;
  for (uint i = 0; i < attrs->count; i++)
    size += DAMP_HEADER_SIZE + damp_attr_value(&attrs->attrs[i]).size;

  return size <= DAMP_SAFE_SIZE;
}

/* Only a neighbor without 4-byte AS numbers is sent AS4_PATH, and then that is the true one. */
const struct adata *
damp_attrs_path(ea_list *attrs)
{
  return (bgp_find_attr(attrs, BA_AS4_PATH) ?: bgp_find_attr(attrs, BA_AS_PATH))->u.ptr;
}

static inline void
damp_attr_append(byte *buffer, struct damping_bytes *part, uint code, struct damping_bytes value)
{
  u32 header = (code << 16) | value.size;

  memcpy(buffer + part->size, &header, DAMP_HEADER_SIZE);
  memcpy(buffer + part->size + DAMP_HEADER_SIZE, value.data, value.size);
  part->size += DAMP_HEADER_SIZE + value.size;
}

/* Sorts the attributes into the parts of an offer. Fails where damp_attrs_have_room() does. */
int
damp_attrs_describe(const ea_list *attrs, struct damp_description *d)
{
  struct damping_offer *o = &d->offer;
  size_t size = 0;

  *o = (struct damping_offer) {
    .next_hop.data = d->next_hop,
    .other_communities.data = d->other_communities,
    .attributes.data = d->attributes,
  };

  for (const eattr *a = attrs->attrs; a < attrs->attrs + attrs->count; a++)
  {
    struct damping_bytes value = damp_attr_value(a);
    uint code = DAMP_ATTR_CODE(a);

    size += DAMP_HEADER_SIZE + value.size;
    if (size > DAMP_SAFE_SIZE)
      return 0;

    switch (code)
    {
    case BA_AS_PATH:
    case BA_AS4_PATH:
      if ((code == BA_AS4_PATH) || !o->path.data)
	o->path = (struct damping_path) { value.data, value.size };
      break;

    case BA_NEXT_HOP:
    case BA_MPLS_LABEL_STACK:
      damp_attr_append(d->next_hop, &o->next_hop, code, value);
      break;

    case BA_COMMUNITY:
      o->communities = (const u32 *) value.data;
      o->community_count = value.size / sizeof(u32);
      break;

    case BA_EXT_COMMUNITY:
    case BA_LARGE_COMMUNITY:
      damp_attr_append(d->other_communities, &o->other_communities, code, value);
      break;

    case BA_ONLY_TO_CUSTOMER:
      o->has_otc = 1;
      o->otc = a->u.data;
      break;

    default:
      damp_attr_append(d->attributes, &o->attributes, code, value);
    }
  }

  return 1;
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
