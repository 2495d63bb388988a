// One enabled cycle on, lane t below z holds what lane (t + amount) mod z held.
{% set amount_bits = (lanes - 1).bit_length() %}
module harness (
    input clk, enable,
    input [{{ lanes * bits - 1 }}:0] word,
    input [{{ amount_bits - 1 }}:0] amount,
    input [{{ lanes.bit_length() - 1 }}:0] z,
    input [7:0] lane
);
  wire [{{ lanes * bits - 1 }}:0] rotated;
  shifter unit (.clk(clk), .enable(enable), .word(word), .amount(amount), .rotated(rotated)
                {% if any_size %}, .z(z){% endif %});

  wire [7:0] reach = lane + amount;
  wire [7:0] source = reach >= z ? reach - z : reach;
  reg [{{ bits - 1 }}:0] expected;
  reg [7:0] watched;
  reg loaded = 0;
  always @(posedge clk) if (enable) begin
    expected <= word >> source * {{ bits }};
    watched <= lane;
    loaded <= 1;
  end

  wire [{{ bits - 1 }}:0] actual = rotated >> watched * {{ bits }};
  always @* begin
    assume (z {{ "<=" if any_size else "==" }} {{ lanes }} && amount < z && lane < z);
    if (loaded) assert (actual == expected);
  end
endmodule
