/*
 *	BIRD -- Export damping: reading and editing the attributes to be sent
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/* All lists here are flat, as bgp_export_attrs() leaves them. Results are in temporary memory. */

#include "proto/bgp/damping/shim.h"

#define DAMP_GRACEFUL_SHUTDOWN	0xffff0000	/* RFC 8326 */
#define DAMP_BLACKHOLE		0xffff029a	/* RFC 7999 */

#define DAMP_OPTIONAL_TRANSITIVE (BAF_OPTIONAL | BAF_TRANSITIVE)

/* BGP withdraws a route with more than about 3000 bytes of attributes; an aggregate adds under 300 */
#define DAMP_ROOMY_SIZE		2700

static struct damping_bytes
damp_attr_value(const eattr *a)
{
  return (a->type & EAF_EMBEDDED) ?
    (struct damping_bytes) { (const byte *) &a->u.data, sizeof a->u.data } :
    (struct damping_bytes) { a->u.ptr->data, a->u.ptr->length };
}

/* With four bytes for each header */
static uint
damp_attrs_size(const ea_list *attrs)
{
  uint size = 0;
  for (uint i = 0; i < attrs->count; i++)
    size += 4 + damp_attr_value(&attrs->attrs[i]).size;

  return size;
}

/* Whether adding a tag or an aggregate cannot make the route too large to send. */
int
damp_attrs_have_room(const ea_list *attrs)
{
  return damp_attrs_size(attrs) <= DAMP_ROOMY_SIZE;
}

/* Writes the attribute at *pos, unless it is absent or already taken. */
static void
damp_attr_take(ea_list *attrs, const eattr *a, byte *taken, byte **pos)
{
  if (!a || taken[a - attrs->attrs]++)
    return;

  struct damping_bytes value = damp_attr_value(a);
  put_u16(*pos, a->id);
  put_u16(*pos + 2, value.size);
  memcpy(*pos + 4, value.data, value.size);
  *pos += 4 + value.size;
}

/* Takes the attributes with these codes, which end with 0, or for NULL all that are left. */
static struct damping_bytes
damp_attrs_take(ea_list *attrs, const uint *codes, byte *taken, byte **pos)
{
  const byte *start = *pos;

  for (uint i = 0; codes ? codes[i] : (i < attrs->count); i++)
    damp_attr_take(attrs, codes ? bgp_find_attr(attrs, codes[i]) : &attrs->attrs[i], taken, pos);

  return (struct damping_bytes) { start, *pos - start };
}

/* Only a neighbor without 4-byte AS numbers is sent AS4_PATH, and then that is the true one. */
const struct adata *
damp_attrs_path(ea_list *attrs)
{
  return (bgp_find_attr(attrs, BA_AS4_PATH) ?: bgp_find_attr(attrs, BA_AS_PATH))->u.ptr;
}

struct damping_advertisement
damp_attrs_describe(ea_list *attrs)
{
  static const uint paths[] = { BA_AS_PATH, BA_AS4_PATH, 0 };
  static const uint next_hop[] = { BA_NEXT_HOP, BA_MPLS_LABEL_STACK, 0 };
  static const uint communities[] = { BA_COMMUNITY, BA_EXT_COMMUNITY, BA_LARGE_COMMUNITY, 0 };

  const struct adata *path = damp_attrs_path(attrs);
  const eattr *plain = bgp_find_attr(attrs, BA_COMMUNITY);

  struct damping_advertisement a = {
    .path = { path->data, path->length },
    .blackhole = plain && int_set_contains(plain->u.ptr, DAMP_BLACKHOLE),
    .graceful_shutdown = plain && int_set_contains(plain->u.ptr, DAMP_GRACEFUL_SHUTDOWN),
  };

  byte *taken = tmp_allocz(attrs->count), *pos = tmp_alloc(damp_attrs_size(attrs));
  damp_attrs_take(attrs, paths, taken, &pos);
  a.next_hop = damp_attrs_take(attrs, next_hop, taken, &pos);
  a.communities = damp_attrs_take(attrs, communities, taken, &pos);
  a.attributes = damp_attrs_take(attrs, NULL, taken, &pos);
  return a;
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
