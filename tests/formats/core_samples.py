"""Made-up unified files, Syscal exports and typed tables."""

UNIFIED = """\
5# electrodes
# x z
0 10.0
2 10.25
4 10.5
6 10.25
8 9.75
3
# a b m n r err ip
1 4 2 3 7.96 0.03 4.5
2 5 3 4 8.12 0.02 5.5
1 2 3 4 -2.65 0.05 6.5
0
"""
SYSCAL = """\
,El-array,Spa.1,Spa.2,Spa.3,Spa.4,Rho,Dev.,M,Sp,Vp,In,M1,M2,TM1,TM2,Mdly,Date
,Dipole Dipole,0.00,2.00,4.00,6.00,94.25,0.10,4.00,1.50,-250.000,100.000,5.00,3.00,80,80,240,28/09/2021 11:53:41
,Dipole Dipole,0.00,2.00,6.00,8.00,90.48,0.20,4.50,1.25,-60.000,100.000,5.50,3.50,80,80,240,28/09/2021 11:53:41
,Dipole Dipole,2.00,4.00,6.00,8.00,98.02,0.10,3.50,2.50,-130.000,50.000,4.50,2.50,80,80,240,28/09/2021 11:53:55
"""
TYPED = """\
A (m),B (m),M (m),N (m),Voltaje (mV),Corriente (mA),Cargabilidad (mV/V)
0,7.5,2.5,5,318.5,50,4.5
2.5,10,5,7.5,330.25,50,5.5
0,,2.5,5,160.5,50,6.5
"""
SAMPLES = {"hill.ohm": UNIFIED, "prosys.csv": SYSCAL, "typed.csv": TYPED}
