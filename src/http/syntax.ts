/** A method or the name of a header (RFC 9110 section 5.6.2). */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/**
 * What neither a header's value nor a status phrase may hold (RFC 9110 section 5.5, RFC 9112 section 4). Above U+00FF
 * only the low byte would be sent, and that may be a line break.
 */
export const NOT_IN_LINE = /[^\t\x20-\x7e\x80-\xff]/;
