// The tracker is offered any layers in any order, from any RAM contents. Each edge that it gives
// owes a write to its column, and no later edge reads that column's words until it is made.
module harness (input clk, arrives, fresh, leaf, input [1:0] word, more);
  reg started = 0, first = 1, seen = 0, in_layer = 0;
  reg [1:0] left = 0;
  wire advance, claims;
  guarded core (.clk(clk), .rst(!started), .arrives(arrives), .word(word), .more(more),
                .first(first), .last(more == 0), .fresh(fresh), .leaf(leaf), .advance(advance),
                .claims(claims));
{% for ram in ["running", "saved"] %}
  (* hierconn *) wire \core.engine.{{ ram }}_ram.read_enable , \core.engine.{{ ram }}_ram.write_enable ;
  (* hierconn *) wire [{{ shape.records.destination[ram].width - 1 }}:0] \core.engine.{{ ram }}_ram.read_address , \core.engine.{{ ram }}_ram.write_address ;
{% endfor %}

  // By symmetry one word stands for all.
  localparam WORD = 3;
  wire writes = started && \core.engine.running_ram.write_enable && \core.engine.running_ram.write_address == WORD;
  wire saves = started && \core.engine.saved_ram.write_enable && \core.engine.saved_ram.write_address == WORD;
  wire reads = started && \core.engine.running_ram.read_enable && \core.engine.running_ram.read_address == WORD;
  wire recalls = started && \core.engine.saved_ram.read_enable && \core.engine.saved_ram.read_address == WORD;
  wire offers_word = !leaf && word == WORD;

  // An edge reads both RAMs one cycle after it is given.
  reg [1:0] claimed = 0;
  reg [3:0] owed = 0;
  always @(posedge clk) begin
    started <= 1;
    claimed <= {claimed[0], started && claims};
    owed <= owed + claimed[1] - writes;
    if (started && advance && arrives) begin
      first <= more == 0;
      left <= more - 1;
      seen <= seen || offers_word;
      in_layer <= more != 0 && (in_layer || offers_word);
    end
  end

  always @* begin
    assume (first ? more < {{ shape.counts.largest_degree }} : more == left);
    assume (fresh || !leaf);
    // A layer has a column once, and a block's first edge of a column is fresh.
    if (offers_word) assume (!in_layer && (seen || fresh));
    if (reads || recalls) assert (owed == 0 && !claimed[1]);
    if (writes || saves) assert (owed != 0 && writes);
  end
endmodule
