// What the GPU back end tells of its work. These types are public, so they name nothing of WebGPU's.

export interface SpotCheck {
  /** How many items were redone in float64 and compared. */
  items: number;
  /** The largest difference, as a share of what the accuracy contract allows. */
  worst: number;
}

/** What a job asked of the device. These counts carry over from one adapter to another; times do not. */
export interface Traffic {
  submissions: number;
  readBacks: number;
  bytesUploaded: number;
  bytesRead: number;
  invocations: number;
  /** The invocations of the widest dispatch. */
  widestDispatch: number;
}

export interface GpuReport {
  redone: number;
  spotCheck: SpotCheck;
  traffic: Traffic;
}

export const emptyReport = (): GpuReport => ({
  redone: 0,
  spotCheck: { items: 0, worst: 0 },
  traffic: { submissions: 0, readBacks: 0, bytesUploaded: 0, bytesRead: 0, invocations: 0, widestDispatch: 0 },
});
