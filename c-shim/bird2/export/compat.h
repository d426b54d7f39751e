/*
 *	BIRD -- Export damping: BIRD 2's way of keeping and sending a route
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#ifndef _BIRD_DAMPING_EXPORT_COMPAT_H_
#define _BIRD_DAMPING_EXPORT_COMPAT_H_

/* It refers to nothing of the source protocol's, which may be gone first */
struct damp_update {
  rta *attrs;
};

#define DAMP_UPDATE_EATTRS(u)	((u)->attrs->eattrs)
#define DAMP_PREFERENCE(r)	((r)->attrs->pref)
#define DAMP_IS_FROM_BGP(r)	((r)->src->proto->proto == &proto_bgp)

/* BGP's attrs.c */
void bgp_queue_update(struct bgp_channel *c, net_addr *n, u32 path_id, ea_list *attrs);

#endif
