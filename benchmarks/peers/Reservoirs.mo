// Storage is in hm3, flow in m3/s and time in s. The limits come from the study.

model OneReservoir
  input Real inflow_1(fixed = true);
  input Real release_1(fixed = false, nominal = 100);
  output Real storage_1(nominal = 100);
equation
  1e6 * der(storage_1) = inflow_1 - release_1;
end OneReservoir;

model TwoReservoirs
  extends OneReservoir;
  input Real inflow_2(fixed = true);
  input Real release_2(fixed = false, nominal = 100);
  output Real storage_2(nominal = 100);
equation
  1e6 * der(storage_2) = inflow_2 + release_1 - release_2;
end TwoReservoirs;
