// Give the DPI model of `dec` the blocks of the package's testbench, and compare its answers.
module soft_replay #(parameter int INPUT_WORDS = 1, OUTPUT_WORDS = 1, BLOCKS = 1);
  import dec_dpi::*;

  bit [$bits(input_beat_t):0] inputs[INPUT_WORDS];
  bit [$bits(soft_beat_t):0] expected_soft[OUTPUT_WORDS];
  bit [63:0] controls[BLOCKS], expected_status[BLOCKS];
  input_beat_t tdata[MAX_INPUT_BEATS];
  output_beat_t output_tdata[MAX_OUTPUT_BEATS];
  soft_beat_t soft_tdata[MAX_OUTPUT_BEATS];
  bit tuser[MAX_INPUT_BEATS];
  int unsigned beats, output_beats, taken, given, corrected;
  status_t status;

  initial begin
    $readmemh("tb/dec_control.hex", controls);
    $readmemh("tb/dec_input.hex", inputs);
    $readmemh("tb/dec_expected_soft.hex", expected_soft);
    $readmemh("tb/dec_expected_status.hex", expected_status);
    foreach (controls[block]) begin
      beats = 0;
      do begin
        if (beats < MAX_INPUT_BEATS) tdata[beats] = input_beat_t'(inputs[taken]);
        beats++;
        taken++;
      end while (!inputs[taken - 1][$bits(input_beat_t)]);
      decode_soft(controls[block], beats, tdata, tuser, output_beats, output_tdata, soft_tdata, status);
      if (status != expected_status[block]) $fatal(1, "status of block %0d", block);
      for (int beat = 0; beat < output_beats; beat++)
        if (soft_tdata[beat] != soft_beat_t'(expected_soft[given + beat])) $fatal(1, "block %0d", block);
      given += output_beats;
      corrected += 32'(status.corrected);
    end
    $display("corrected %0d in %0d beats", corrected, given);
    $finish;
  end
endmodule
