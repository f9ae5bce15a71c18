// Counts the cycles in which `en` is 1, and gives a tick at every fourth.
module counter (clk, rst_n, en, tick);
  input clk, rst_n, en;
  output tick;
  wire carry;
  stage low  (.clk(clk), .rst_n(rst_n), .in(en), .out(carry));
  stage high (.clk(clk), .rst_n(rst_n), .in(carry), .out(tick));
endmodule

module stage (input clk, rst_n, in, output out);
  wire q, d, out_n;
  DFFR  q_reg (.CK(clk), .RN(rst_n), .D(d), .Q(q));
  XOR2  u1 (.A(q), .B(in), .Y(d));
  NAND2 u2 (.A(q), .B(in), .Y(out_n));
  INV   u3 (.A(out_n), .Y(out));
endmodule
