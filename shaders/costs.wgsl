// Builds one row of one job's cost matrix at its new pose, and frees the row if its column is no
// longer its best. The twin of `Market::scan` and `Workspace::enter` in src/assign/cpu.

var<workgroup> least: atomic<i32>;
var<workgroup> limit: atomic<i32>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    begin(group.y, index);
    let row = group.x;
    let point = moved(row);

    // Between rounds an idle column's stored price is 0, which is its real price.
    var all = no_best();
    for (var w = lane; w < part.width; w += LANES) {
        var best = no_best();
        for (var column = w; column < part.columns; column += part.width) {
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
        let held = load(column_of(row));
        let column = u32(held - 1);
        if held != 0 && cost_between(point, column) - load(price_of(column)) > dual {
            store(column_of(row), 0);
            store(owner_of(column), VACANT);
        }
        if row == 0u {
            store(STATUS, NEW);
        }
    }
    tally(0u);
}
