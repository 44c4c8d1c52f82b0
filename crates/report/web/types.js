// The study as the crate serialises it. Lengths are in mm, in the anatomy's frame.

/** @typedef {[number, number]} Pair */
/** @typedef {[number, number, number]} Triple */
/** @typedef {string} Packed An array, deflated and in base64. */

/**
 * @typedef {object} Study
 * @property {string} title
 * @property {Triple} centre The middle of the brain.
 * @property {Electrode[]} electrodes
 * @property {Target[]} targets
 * @property {number | null} v_m_per_a_m2 Turns Γ into an electric field, if the conductivity is known.
 * @property {Montage[]} montages
 * @property {ScalpMap} scalp_map
 * @property {Tissue[]} tissues
 * @property {FieldPictures | null} field
 * @property {HeadModel | null} head
 * @property {{iterations: number, residual: number}[]} solves One for each electrode.
 */

/** @typedef {{name: string, position: Triple, outline: Triple[][], moved_mm: number | null, is_free?: true}} Electrode */
/** @typedef {{name: string, conductivity: number, kind: number, has_tensors?: boolean}} Tissue */
/** @typedef {{gamma: number, theta: number, angle_deg: number, max_current_ma: number}} Measures */

/**
 * @typedef {object} Target
 * @property {string} name
 * @property {number} min_gamma
 * @property {Pair[]} trade_off Γ and Θ.
 * @property {Lattice[]} lattices
 * @property {number | null} recommended
 */

/**
 * @typedef {object} Lattice
 * @property {string} method
 * @property {number} channels
 * @property {string} weight_symbol
 * @property {number[]} alpha_db
 * @property {number[]} weight_db
 * @property {Packed} cells Four measures for each cell, with the weight running fastest.
 * @property {[string, Pair][]} winners A case, and its cell's levels of α and the weight.
 */

/**
 * @typedef {object} Montage
 * @property {string} name
 * @property {Pair[]} currents_ma An electrode's number and its current.
 * @property {"direct" | "interference" | "phased"} waveform
 * @property {[number, string][]} tags An electrode's number, and its circuit or phase.
 * @property {number | null} picture
 * @property {Search | null} search
 */

/**
 * @typedef {object} Search
 * @property {number} target
 * @property {string} method
 * @property {string} case
 * @property {number} channels
 * @property {Measures} measures
 * @property {Measures | null} deviation
 * @property {Pair[]} profile Distance from the target and mean current density.
 * @property {{name: string, position: Triple, direction: Triple}[]} aims The target, or each member of its group.
 * @property {number} backdrop Which of the scalp map's targets and sensitivities are its own.
 */

/**
 * @typedef {object} ScalpMap Places on a disc of radius 1, with x to the right and y to the front.
 * @property {Pair[]} electrodes
 * @property {Pair[][]} targets
 * @property {({side: number, max: number, bytes: Packed} | null)[]} sensitivities
 */

/** @typedef {{axis: number, level_mm: number}} Plane */
/** @typedef {{corner_mm: Pair, pixel_mm: number, shape: Pair}} Raster */
/** @typedef {{plane: Plane, raster: Raster, tissues: Packed}} Slice */
/** @typedef {{max_v_per_m: number, peak_v_per_m: number, bytes: Packed}} Strengths */

/**
 * @typedef {object} FieldPictures
 * @property {number} cortex_tissue
 * @property {number[]} brain
 * @property {number} stride
 * @property {{positions: Packed, triangles: Packed, openness: Packed}} cortex
 * @property {{centre_mm: Triple, slices: Slice[]}[]} slices
 * @property {{first_mm: Triple, voxel_mm: number, shape: Triple, stride: number, tissues: Packed}} volume
 * @property {MontagePictures[]} montages
 */

/**
 * @typedef {object} MontagePictures
 * @property {number} slice_set
 * @property {Strengths} on_cortex
 * @property {Packed} angles
 * @property {Packed | null} tangential For two components: 126ths of the strength.
 * @property {Strengths} in_slices
 * @property {Strengths} in_volume
 */

/**
 * @typedef {object} HeadModel
 * @property {(Slice & {interfaces: Packed, edges: Packed})[][]} slices A whole slice and its close-up.
 * @property {number[]} smallest_angles How many elements there are in each degree.
 */

/**
 * @typedef {object} Choice What the reader has chosen to see.
 * @property {Montage} montage
 * @property {boolean} electric E in V/m, rather than J in A/m².
 * @property {"magnitude" | "normal" | "tangential"} component What is shown on the cortex.
 * @property {(number | null)[]} limits The ends of the field's colour scale, where the reader has set them.
 * @property {(number | null)[]} levels x, y and z of the slices, where the reader has moved them.
 */

/** @typedef {{svg: SVGElement, canvas?: HTMLCanvasElement}} Drawing The canvas lies under the whole of the SVG. */

export {};
