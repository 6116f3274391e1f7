// Gives every free row of one job a column, by shortest augmenting paths. The twin of
// src/assign/cpu/paths.rs, which explains idle and vacant columns and the placeholder.
//
// Each turn, every lane bids its nearest node, and all lanes act on the winning bid. A node is a
// column, or the limit of a row's list. During a search a lane writes only to its own nodes, and
// what all lanes read (owners and duals) changes only in `finish`, between storage barriers.
// Barriers depend on the winning bid alone, which `workgroupUniformLoad` makes uniform.
//
// A dispatch stops when its budget is spent, and the next one goes on from the saved state.

// For each job: its status, then each row's column, then each row's price.
@group(0) @binding(4) var<storage, read_write> answers: array<i32>;

// A bid is rank << 8 | action << 5 | lane. The rank is a distance, or a row's number.
const PAUSE = 0u;
const FINISH = 1u;
const ADVANCE = 2u;
const EXCHANGE = 3u;
const RELIST = 4u;
const MORE_LEAVERS = 5u;
const START = 6u;
const NO_BID = 0xffffffffu;
const FAR = 0x7fffff;

// The rest of the header.
const SAVED_SEARCH = 1u;
const SAVED_QUEUED = 32u;
const SAVED_CURSOR = 64u;

struct Search {
    // The free row being placed, or -1.
    root: i32,
    // The idle column through which the placeholder was reached, or -1, and at what distance.
    entrant: i32,
    entered: i32,
    // The price of idle columns.
    level: i32,
    // Free rows less vacant columns.
    spare: i32,
}

// Each lane keeps the same copy.
var<private> search: Search;
// This lane's bid and its node, the length of its queue, and its first row that may be free.
var<private> bid: u32;
var<private> nearest: u32;
var<private> queued: u32;
var<private> cursor: u32;

// Two of each, used in turn, so that one can be reset while the other fills. They hold ~bid.
var<workgroup> winners: array<atomic<u32>, 2>;
var<workgroup> nodes: array<array<u32, LANES>, 2>;
var<workgroup> new_limit: atomic<i32>;
var<workgroup> held: atomic<i32>;
var<workgroup> spent: atomic<u32>;
var<workgroup> status: i32;

fn placeholder() -> u32 { return part.rows; }
fn limit_node(row: u32) -> u32 { return padded(part.columns) + row; }
fn node_count() -> u32 { return padded(limit_node(placeholder()) + 1u); }

// 0 if not reached, distance + 1 while queued, and -(distance + 1) once settled.
fn mark_of(node: u32) -> u32 { return ceiling_of(padded(tiles())) + node; }
// The row that reached a column, or the distance at which a limit's row was reached.
fn parent_of(node: u32) -> u32 { return mark_of(node) + node_count(); }
// Each lane's reached nodes, as node << 3 | action.
fn queue_at(k: u32) -> u32 { return parent_of(node_count()) + k * LANES + lane; }

// Counts loop iterations that all lanes make together, or that this lane makes alone.
fn spend_together(count: u32) { if lane == 0u { atomicAdd(&spent, count); } }
fn spend_alone(count: u32) { atomicAdd(&spent, count); }

fn is_idle(column: u32, owner: i32) -> bool { return owner == IDLE && column_point(column).w == 0.0; }

fn consider(node: u32, action: u32, distance: i32) {
    let offer = u32(distance) << 8u | action << 5u | lane;
    if offer < bid {
        bid = offer;
        nearest = node;
    }
}

// Notes a path to one of this lane's nodes, and says whether it is the shortest so far.
fn reach(node: u32, action: u32, distance: i32) -> bool {
    let mark = load(mark_of(node));
    if distance >= FAR || (mark != 0 && mark <= distance + 1) {
        return false;
    }
    if mark == 0 {
        store(queue_at(queued), i32(node << 3u | action));
        queued++;
    }
    store(mark_of(node), distance + 1);
    consider(node, action, distance);
    return true;
}

// `before` is the distance to the column were its price 0. Two kernels may round one cost apart, so
// distances are held to at least `now`.
fn relax(column: u32, row: u32, before: i32, now: i32, horizon: i32) {
    let owner = load(owner_of(column));
    let idle = is_idle(column, owner);
    var action = select(FINISH, ADVANCE, owner >= FIRST_ROW);
    var distance = before - search.level;
    if !idle {
        distance = before - load(price_of(column));
    } else if search.entrant >= 0 {
        return;
    } else if search.spare == 0 {
        action = EXCHANGE;
    }
    if distance < horizon && reach(column, action, max(distance, now)) {
        store(parent_of(column), i32(row));
    }
}

// Finds this lane's bid again, after its nearest node was taken or a dispatch ended.
fn rebid() {
    bid = NO_BID;
    for (var k = 0u; k < queued; k++) {
        let item = u32(load(queue_at(k)));
        let mark = load(mark_of(item >> 3u));
        if mark > 0 && ((item & 7u) != EXCHANGE || search.entrant < 0) {
            consider(item >> 3u, item & 7u, mark - 1);
        }
    }
    spend_alone(queued + 1u);
}

fn bid_free_row() {
    let first = cursor;
    while cursor < part.rows && load(column_of(cursor)) != 0 {
        cursor += LANES;
    }
    if cursor > first {
        spend_alone((cursor - first) / LANES);
    }
    bid = NO_BID;
    if cursor < part.rows {
        consider(cursor, START, i32(cursor));
    }
}

// Offers the listed columns of a row that was reached at distance `now`.
fn advance(row: u32, now: i32) {
    let before = now - load(dual_of(row));
    for (var w = lane; w < part.width; w += LANES) {
        let entry = load(entry_of(row, w));
        if entry != -1 {
            relax(bitcast<u32>(entry) >> 15u, row, before + (entry & MAX_COST), now, FAR);
        }
    }
    if row % LANES == lane && reach(limit_node(row), RELIST, max(before + load(limit_of(row)), now)) {
        store(parent_of(limit_node(row)), now);
    }
    spend_together(part.width / LANES + 2u);
}

fn horizon_after(now: i32) -> i32 { return now + max(UNIT / 2, now / 2); }

// The placeholder offers the columns that may leave the map, up to a horizon.
fn offer_leavers(now: i32) {
    let horizon = horizon_after(now);
    for (var column = lane; column < part.columns; column += LANES) {
        if column_point(column).w == 0.0 {
            relax(column, placeholder(), search.entered + search.level, now, horizon);
        }
    }
    let node = limit_node(placeholder());
    if node % LANES == lane {
        if load(mark_of(node)) != 0 {
            store(mark_of(node), FAR);
        }
        reach(node, MORE_LEAVERS, horizon);
    }
    spend_together(part.columns / LANES + 2u);
}

// The search has passed a row's limit: offers all its columns up to a horizon, and lists it anew at
// the prices that hold if the search ends now. Returns this lane's share of the new limit.
fn relist(row: u32, now: i32) -> i32 {
    // The row's lane noted when the row was reached.
    storageBarrier();
    let horizon = horizon_after(now);
    let before = load(parent_of(limit_node(row))) - load(dual_of(row));
    let point = moved(row);
    var limit = horizon + UNIT / 2 - before;
    flag_near(point, limit);
    workgroupBarrier();
    tally(2u);

    var scanned = 0u;
    let level = search.level - select(0, now - search.entered, search.entrant >= 0);
    for (var w = lane; w < part.width; w += LANES) {
        var best = no_best();
        for (var column = next_near(w); column < part.columns; column = next_near(column + part.width)) {
            scanned++;
            let cost = cost_between(point, column);
            var price = level;
            if !is_idle(column, load(owner_of(column))) {
                let mark = load(mark_of(column));
                price = load(price_of(column)) - select(0, now + mark + 1, mark < 0);
            }
            best = with_column(best, column, cost, cost - price);
            if before + cost - price < horizon {
                relax(column, row, before + cost, now, horizon);
            }
        }
        store(entry_of(row, w), best.entry);
        limit = min(limit, best.second);
    }
    if row % LANES == lane {
        store(mark_of(limit_node(row)), FAR);
        reach(limit_node(row), RELIST, horizon);
    }
    spend_together(3u * scanned + (4u * part.width + 3u * padded(tiles())) / LANES + 4u);
    return limit;
}

// Updates the duals after a search that ended at distance `now`, and clears its marks.
fn reprice(now: i32) {
    for (var k = 0u; k < queued; k++) {
        let item = u32(load(queue_at(k)));
        let node = item >> 3u;
        let mark = load(mark_of(node));
        if mark < 0 && (item & 7u) == ADVANCE {
            let gain = now + mark + 1;
            let dual = dual_of(u32(load(owner_of(node)) - FIRST_ROW));
            store(price_of(node), load(price_of(node)) - gain);
            store(dual, load(dual) + gain);
        }
        store(mark_of(node), 0);
    }
    if queued > 0u {
        spend_alone(queued);
    }
    queued = 0u;
    if lane == 0u {
        store(dual_of(u32(search.root)), load(dual_of(u32(search.root))) + now);
    }
    if search.entrant >= 0 {
        search.level -= now - search.entered;
    }
}

// Moves each row on the path that ends at `end` one column on.
fn flip(end: u32) {
    var column = i32(end);
    var length = 0u;
    for (; column >= 0 && length <= part.rows; length++) {
        let at = u32(column);
        let row = u32(load(parent_of(at)));
        if row == placeholder() {
            store(owner_of(at), IDLE);
            store(price_of(at), 0);
            column = search.entrant;
            continue;
        }
        if is_idle(at, load(owner_of(at))) {
            store(price_of(at), search.level);
        }
        store(owner_of(at), FIRST_ROW + i32(row));
        column = load(column_of(row)) - 1;
        store(column_of(row), i32(at) + 1);
    }
    spend_alone(length + 2u);
}

fn finish(end: u32, now: i32) {
    search.spare -= i32(is_idle(end, load(owner_of(end))));
    reprice(now);
    storageBarrier();
    tally(1u);
    if lane == 0u {
        flip(end);
    }
    tally(1u);
    storageBarrier();
    search.root = -1;
    search.entrant = -1;
    bid_free_row();
}

fn resume(saved: bool) {
    search = Search(-1, -1, 0, 0, 0);
    cursor = lane;
    if saved {
        let at = SAVED_SEARCH;
        search = Search(load(at), load(at + 1u), load(at + 2u), load(at + 3u), load(at + 4u));
        queued = u32(load(SAVED_QUEUED + lane));
        cursor = u32(load(SAVED_CURSOR + lane));
    } else {
        var count = 0;
        for (var column = lane; column < part.columns; column += LANES) {
            count += i32(!is_idle(column, load(owner_of(column))));
        }
        atomicAdd(&held, count);
        spend_together(tiles());
        workgroupBarrier();
        tally(1u);
        search.spare = i32(part.rows) - atomicLoad(&held);
    }
    if search.root >= 0 {
        rebid();
    } else {
        bid_free_row();
    }
}

fn save() {
    store(SAVED_QUEUED + lane, i32(queued));
    store(SAVED_CURSOR + lane, i32(cursor));
    if lane == 0u {
        store(SAVED_SEARCH, search.root);
        store(SAVED_SEARCH + 1u, search.entrant);
        store(SAVED_SEARCH + 2u, search.entered);
        store(SAVED_SEARCH + 3u, search.level);
        store(SAVED_SEARCH + 4u, search.spare);
    }
}

fn answer_at(word: u32) -> u32 { return job * (1u + 2u * part.rows) + word; }

// Writes the map and its proof, with idle columns at 0, and leaves the prices for the next round.
fn publish() {
    for (var row = lane; row < part.rows; row += LANES) {
        let column = load(column_of(row)) - 1;
        answers[answer_at(1u + row)] = column;
        if column >= 0 {
            let price = load(price_of(u32(column))) - search.level;
            // The twin of `eased`.
            let raised = price - price / 16 + UNIT / 32;
            store(price_of(u32(column)), select(raised, min(raised, 0), column_point(u32(column)).w == 0.0));
            answers[answer_at(1u + part.rows + row)] = price;
        }
    }
    storageBarrier();
    tally(1u);
    for (var tile = lane; tile < tiles(); tile += LANES) {
        var ceiling = -NEVER;
        for (var column = tile * LANES; column < min((tile + 1u) * LANES, part.columns); column++) {
            ceiling = max(ceiling, load(price_of(column)));
        }
        store(ceiling_of(tile), ceiling);
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    begin(group.x, index);
    if lane == 0u {
        status = load(STATUS);
    }
    let found = workgroupUniformLoad(&status);
    if found == SOLVED {
        return;
    }
    resume(found == PAUSED);

    var outcome = PAUSED;
    for (var turn = 0u; ; turn++) {
        let side = turn & 1u;
        // The first turn always runs, so that any budget makes progress.
        let pause = lane == 0u && turn > 0u && atomicLoad(&spent) > part.budget;
        if pause || bid != NO_BID {
            atomicMax(&winners[side], ~select(bid, PAUSE, pause));
        }
        nodes[side][lane] = nearest;
        tally(2u);
        let winner = ~workgroupUniformLoad(&winners[side]);
        if lane == 0u {
            atomicStore(&winners[side], 0u);
        }
        let action = (winner >> 5u) & 7u;
        if winner == NO_BID || action == PAUSE {
            outcome = select(PAUSED, SOLVED, winner == NO_BID);
            break;
        }
        let node = nodes[side][winner % LANES];
        let now = i32(winner >> 8u);
        let mine = winner % LANES == lane;

        if action == START {
            search.root = i32(node);
            bid = NO_BID;
            advance(node, 0);
        } else if action == FINISH {
            finish(node, now);
        } else if action == ADVANCE {
            if mine {
                store(mark_of(node), -(now + 1));
                rebid();
            }
            advance(u32(load(owner_of(node)) - FIRST_ROW), now);
        } else if action == EXCHANGE {
            search.entrant = i32(node);
            search.entered = now;
            offer_leavers(now);
            rebid();
        } else if action == MORE_LEAVERS {
            offer_leavers(now);
            if mine {
                rebid();
            }
        } else {
            let row = node - limit_node(0u);
            atomicMax(&new_limit, NEVER - relist(row, now));
            workgroupBarrier();
            tally(1u);
            if mine {
                store(limit_of(row), NEVER - atomicExchange(&new_limit, 0));
                rebid();
            }
        }
    }

    if outcome == SOLVED {
        publish();
    } else {
        save();
    }
    tally(2u);
    if lane == 0u {
        store(STATUS, outcome);
        answers[answer_at(0u)] = outcome;
    }
}
