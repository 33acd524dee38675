/** Captures pack to a tenth or so; a bomb packs to a thousandth. */
export const MAX_EXPANSION = 250;

/** The most that packed data of this size may unpack to. */
export const expansionLimit = (packedSize: number): number => 128 * 2 ** 20 + MAX_EXPANSION * packedSize;
