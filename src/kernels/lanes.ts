/** How many invocations should share `count` cheap pieces of work: enough to fill a GPU, with about 64 each. */
export const lanesFor = (count: number): number => Math.min(Math.max(1, Math.ceil(count / 64)), 1024);
