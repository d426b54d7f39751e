/*
 *	BIRD -- Route flap damping: our keywords stay usable as names
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

CF_HDR

CF_DECLS

CF_GRAMMAR

/*
 * Later releases do this for every keyword, and are built without this file.
 * config.Y collects the words. The lexer leaves the symbol in any word's value.
 */
symbol: DAMP_new_keywords ;

CF_CODE

CF_END
