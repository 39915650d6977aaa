/** The input was sound, and the work still could not be done. */
export class Failure extends Error {}
