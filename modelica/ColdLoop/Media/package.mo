within ColdLoop;
package Media "Refrigerant properties"
end Media;
