/*
 *	BIRD -- Export damping: BIRD 2's way of storing and sending a route
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#ifndef _BIRD_DAMPING_EXPORT_COMPAT_H_
#define _BIRD_DAMPING_EXPORT_COMPAT_H_

/* A reference into the attribute cache, where equal lists are shared */
typedef rta damp_shared_attrs;

#define DAMP_IS_SHARED(a)	rta_is_cached(a)
#define DAMP_SHARED_EATTRS(a)	((a)->eattrs)
#define DAMP_SHARED_REF(a)	rta_clone(a)
#define DAMP_SHARED_FREE(a)	rta_free(a)

/* Sending needs only the source's ID */
#define DAMP_SOURCE_LOCK(src)	((void) 0)
#define DAMP_SOURCE_UNLOCK(id)	((void) 0)

#define DAMP_EV_POST(p, e)	ev_schedule(e)
#define DAMP_IS_RELOADING(c)	((c)->reload_active)
#define DAMP_ATTR_CODE(a)	EA_ID((a)->id)
#define DAMP_PREFERENCE(r)	((r)->attrs->pref)
#define DAMP_IS_FROM_BGP(r)	((r)->src->proto->proto == &proto_bgp)

/* BGP's attrs.c */
void bgp_queue_update(struct bgp_channel *c, net_addr *n, u32 path_id, ea_list *attrs);

#endif
