// What both kernels share: the buffers, a job's state and the cost of a connection. The host puts
// this text before each kernel. One workgroup serves one job, and column j belongs to lane j % LANES.

const LANES = 32u;
const MAX_COST = 32767;
const UNIT = 2048;
// More than any real cost − price.
const NEVER = 0x10000000;

struct Part {
    rows: u32,
    columns: u32,
    // Entries in a row of the matrix, a multiple of LANES. Entry w holds the cheapest of the columns
    // congruent to w, so with width ≥ columns the matrix is full.
    width: u32,
    // 0: distance, 1: squared distance, 2: Lennard-Jones.
    cost: u32,
    factor: f32,
    // Words of state for one job.
    stride: u32,
    // Loop iterations that one dispatch of the solver may spend.
    budget: u32,
}

struct Job {
    // The rows of [linear | shift].
    pose: array<vec4f, 3>,
    slot: u32,
}

@group(0) @binding(0) var<uniform> part: Part;
// The rows, the columns, then two opposite corners of each tile's box. w is 1 for a column of the core.
@group(0) @binding(1) var<storage, read> points: array<vec4f>;
@group(0) @binding(2) var<storage, read> jobs: array<Job>;
@group(0) @binding(3) var<storage, read_write> state: array<i32>;

// The header of a job's state. All zeros is a valid state: an empty map.
const STATUS = 0u;
const NEW = 0;
const PAUSED = 1;
const SOLVED = 2;
const HEADER = 128u;

// A column's owner: these, or FIRST_ROW + its row. A core column is vacant, not idle, at IDLE.
const IDLE = 0;
const VACANT = 1;
const FIRST_ROW = 2;

var<private> lane: u32;
var<private> job: u32;
var<private> base: u32;

fn padded(count: u32) -> u32 { return (count + LANES - 1u) / LANES * LANES; }

// A tile is LANES consecutive columns. They lie close together, so tiles form a spatial grid.
fn tiles() -> u32 { return padded(part.columns) / LANES; }

// Where each array of the state starts. `Layout` in src/assign/gpu/buffers.rs sizes the whole.
// For each row: its column + 1, its least cost − price, and the least of any column off its list.
fn column_of(row: u32) -> u32 { return HEADER + row; }
fn dual_of(row: u32) -> u32 { return column_of(row) + padded(part.rows); }
fn limit_of(row: u32) -> u32 { return dual_of(row) + padded(part.rows); }
// column << 15 | cost.
fn entry_of(row: u32, w: u32) -> u32 { return limit_of(padded(part.rows)) + row * part.width + w; }
fn owner_of(column: u32) -> u32 { return entry_of(part.rows, column); }
fn price_of(column: u32) -> u32 { return owner_of(column) + padded(part.columns); }
// No price in a tile is above its ceiling.
fn ceiling_of(tile: u32) -> u32 { return price_of(padded(part.columns)) + tile; }

// With COUNTING set, the kernels count what would set their speed on a real device: barriers, words
// of global memory, and the words that would move if every lane were as busy as the busiest.
override COUNTING = false;
@group(0) @binding(5) var<storage, read_write> counts: array<atomic<u32>, 3>;
var<private> words: u32;
var<workgroup> busiest: atomic<u32>;

// Ends a stretch of work at `barriers` barriers. All lanes must call it together.
fn tally(barriers: u32) {
    if COUNTING {
        atomicAdd(&counts[1], words);
        atomicMax(&busiest, words);
        words = 0u;
        workgroupBarrier();
        if lane == 0u {
            atomicAdd(&counts[0], barriers);
            atomicAdd(&counts[2], atomicExchange(&busiest, 0u));
        }
        workgroupBarrier();
    }
}

fn load(at: u32) -> i32 {
    words += u32(COUNTING);
    return state[base + at];
}

fn store(at: u32, value: i32) {
    words += u32(COUNTING);
    state[base + at] = value;
}

fn point_at(index: u32) -> vec4f {
    words += 4u * u32(COUNTING);
    return points[index];
}

fn begin(job_index: u32, lane_index: u32) {
    job = job_index;
    lane = lane_index;
    base = jobs[job].slot * part.stride;
}

fn moved(row: u32) -> vec3f {
    let p = vec4f(point_at(row).xyz, 1.0);
    let pose = jobs[job].pose;
    return vec3f(dot(pose[0], p), dot(pose[1], p), dot(pose[2], p));
}

fn column_point(column: u32) -> vec4f { return point_at(part.rows + column); }

// The twin of `Scaled::of` in src/assign/cost.rs.
fn cost_of(squared: f32) -> i32 {
    var cost = squared * part.factor;
    if part.cost == 0u {
        cost = sqrt(squared) * part.factor;
    } else if part.cost == 2u {
        let ratio = part.factor / max(squared, part.factor / 4.0);
        let above_minimum = ratio * ratio * ratio - 1.0;
        cost = above_minimum * above_minimum * f32(UNIT);
    }
    return i32(min(cost, f32(MAX_COST)));
}

fn cost_between(point: vec3f, column: u32) -> i32 {
    let d = column_point(column).xyz - point;
    return cost_of(dot(d, d));
}

// One bit for each tile, and there are at most 4096.
var<workgroup> near: array<atomic<u32>, 128>;

// Flags the tiles that may hold a column whose cost − price is below `reach`. The flags are ready
// after the next barrier, and `next_near` reads them.
fn flag_near(point: vec3f, reach: i32) {
    // The Lennard-Jones cost rises only beyond its minimum. One unit covers a device's rounding.
    let rising = select(0.0, part.factor, part.cost == 2u);
    for (var tile = lane; tile < tiles(); tile += LANES) {
        let corner = part.rows + part.columns + 2u * tile;
        let gap = clamp(point, point_at(corner).xyz, point_at(corner + 1u).xyz) - point;
        if cost_of(max(dot(gap, gap), rising)) - 1 - load(ceiling_of(tile)) < reach {
            atomicOr(&near[tile / LANES], 1u << lane);
        } else {
            atomicAnd(&near[tile / LANES], ~(1u << lane));
        }
    }
}

// The first column from `column` on, in steps of the matrix's width, whose tile is flagged.
fn next_near(column: u32) -> u32 {
    var at = column;
    while at < part.columns {
        let flags = atomicLoad(&near[at / LANES / LANES]) >> (at / LANES % LANES);
        if (flags & 1u) != 0u {
            break;
        }
        let skipped = min(countTrailingZeros(flags), LANES - at / LANES % LANES) * LANES;
        at += (skipped + part.width - 1u) / part.width * part.width;
    }
    return at;
}

// An entry of the matrix while its columns go by.
struct Best {
    entry: i32,
    first: i32,
    second: i32,
}

fn no_best() -> Best { return Best(-1, NEVER, NEVER); }

fn with_column(best: Best, column: u32, cost: i32, value: i32) -> Best {
    let entry = select(best.entry, bitcast<i32>(column << 15u) | cost, value < best.first);
    return Best(entry, min(best.first, value), min(best.second, max(best.first, value)));
}
