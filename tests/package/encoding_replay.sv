// Reads blocks as "control, beats, data", and prints the DPI model's replies as "status, beats, data".
// `VERB is `encode` or `transmit`.
module encoding_replay #(parameter int ROOM = 1);
  import core_dpi::*;

  control_t control;
  status_t status;
  input_beat_t tdata[MAX_INPUT_BEATS], beat;
  // The answer's array may have any size and any first index.
  output_beat_t answer[1:ROOM];
  int unsigned beats, answer_beats;
  int file;

  initial begin
    file = $fopen("blocks.hex", "r");
    while ($fscanf(file, "%h %h", control, beats) == 2) begin
      for (int index = 0; index < beats; index++) begin
        if ($fscanf(file, "%h", beat) != 1) $fatal(1, "data");
        if (index < MAX_INPUT_BEATS) tdata[index] = beat;
      end
      `VERB(control, beats, tdata, answer_beats, answer, status);
      if (status.bad_control != (input_beats(control) == 0)) $fatal(1, "input_beats");
      if (beats == input_beats(control) && beats != 0 && output_beats(control) != answer_beats)
        $fatal(1, "output_beats");
      $display("word %h word %h", status, answer_beats);
      foreach (answer[index]) begin
        if (index <= answer_beats) $display("word %h", answer[index]);
        else if (answer[index] != 0) $fatal(1, "rest of the answer");
      end
    end
    $finish;
  end
endmodule
