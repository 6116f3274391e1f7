// Builds one row of one job's cost matrix at its new pose, and frees the row if its column is no
// longer its best. The twin of `Market::scan` and `Workspace::enter` in src/assign/cpu.

var<workgroup> least: atomic<i32>;
var<workgroup> limit: atomic<i32>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    begin(group.y, index);
    let row = group.x;
    let point = moved(row);

    // The row's best value is no more than that of the column it holds. A new job looks everywhere.
    let held = load(column_of(row)) - 1;
    var value = NEVER - UNIT;
    if held >= 0 {
        value = cost_between(point, u32(held)) - load(price_of(u32(held)));
    }
    flag_near(point, value + UNIT);
    // Lane 0 changes the row's column below, so all must have read it.
    storageBarrier();
    workgroupBarrier();
    tally(1u);

    // Between rounds an idle column's stored price is 0, which is its real price.
    var all = Best(0, NEVER, value + UNIT);
    for (var w = lane; w < part.width; w += LANES) {
        var best = no_best();
        for (var column = next_near(w); column < part.columns; column = next_near(column + part.width)) {
            let cost = cost_between(point, column);
            best = with_column(best, column, cost, cost - load(price_of(column)));
        }
        store(entry_of(row, w), best.entry);
        all = Best(0, min(all.first, best.first), min(all.second, best.second));
    }
    // Workgroup memory starts at zero, so both minima are kept as distances below NEVER.
    atomicMax(&least, NEVER - all.first);
    atomicMax(&limit, NEVER - all.second);
    workgroupBarrier();
    tally(1u);

    if lane == 0u {
        let dual = NEVER - atomicLoad(&least);
        store(dual_of(row), dual);
        store(limit_of(row), NEVER - atomicLoad(&limit));
        if held >= 0 && value > dual {
            store(column_of(row), 0);
            store(owner_of(u32(held)), select(VACANT, IDLE, load(price_of(u32(held))) == 0));
        }
        if row == 0u {
            store(STATUS, NEW);
        }
    }
    tally(0u);
}
