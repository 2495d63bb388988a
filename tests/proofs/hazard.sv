// The engine is offered any edges in any order, from any RAM contents. Each edge that it takes
// owes a write to its column, and no later edge reads that column's words until it is made.
{% macro bits(field, base=0) %}offer[{{ base + field.offset }} +: {{ field.width }}]{% endmacro %}
{% macro to(name) %}{{ bits(shape.destination[name], shape.edge["to"].offset) }}{% endmacro %}
{% set address_bits = shape.column_bits + 1 %}
module harness (input clk, valid, input [{{ shape.edge.size - 1 }}:0] offer,
                input [{{ shape.channel_word.size - 1 }}:0] channel_word);
  reg started = 0;
  wire ready;
  ibldpc_engine engine (.clk(clk), .rst(!started), .edge__payload(offer), .edge__valid(valid),
                        .edge__ready(ready), .channel_word(channel_word));
{% for ram, width in [("running", address_bits), ("saved", shape.destination["saved"].width + 1)] %}
  (* hierconn *) wire \engine.{{ ram }}_ram.read_enable , \engine.{{ ram }}_ram.write_enable ;
  (* hierconn *) wire [{{ width - 1 }}:0] \engine.{{ ram }}_ram.read_address , \engine.{{ ram }}_ram.write_address ;
{% endfor %}

  // By symmetry one word stands for all: column 1 of context 1.
  localparam WORD = 3;
  wire taken = started && valid && ready;
  wire claims = taken && !{{ to("leaf") }} && { {{ to("column") }}, {{ to("context") }} } == WORD;
  wire writes = started && \engine.running_ram.write_enable && \engine.running_ram.write_address == WORD;
  wire saves = started && \engine.saved_ram.write_enable && \engine.saved_ram.write_address == WORD;
  wire reads = started && \engine.running_ram.read_enable && \engine.running_ram.read_address == WORD;
  wire recalls = started && \engine.saved_ram.read_enable && \engine.saved_ram.read_address == WORD;

  // An edge reads the running RAM one cycle after it is taken, and the saved RAM after two.
  reg [1:0] claimed = 0, owed = 0, degree = 0;
  always @(posedge clk) begin
    started <= 1;
    claimed <= {claimed[0], claims};
    owed <= owed + claimed[1] - writes;
    if (taken) degree <= {{ bits(shape.edge["last"]) }} ? 0 : degree + 1;
  end

  always @* begin
    assume ({{ to("lock") }} == {{ to("column") }} && {{ to("saved") }} == {{ to("column") }});
    assume (!{{ to("leaf") }} || {{ bits(shape.edge["from_channel"]) }} && {{ bits(shape.edge["ahead_empty"]) }});
    assume ({{ bits(shape.edge["first"]) }} == (degree == 0));
    assume ({{ bits(shape.edge["last"]) }} || degree < {{ shape.largest_degree - 1 }});
    if (reads) assert (owed == 0 && !claimed[1]);
    if (recalls) assert (owed == 0);
    if (writes || saves) assert (owed == 1 && writes);
  end
endmodule
